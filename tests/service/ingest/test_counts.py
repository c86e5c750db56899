"""Counts by centre and by period. The invented trial has 40 enrolled at 5 centres."""

from collections import Counter
from datetime import date, timedelta
from itertools import accumulate

import pytest

from tests.service.ingest.importing import answered, centres, imported, refused, totals
from tests.service.ingest.invented import ENROLLED, MONTHS, SITES, by_site, count, log, text, workbook
from tests.support import answer, warning_codes

OPENED = "2024-07-01"
BY_MONTH = {
    (name, str(month)): n for site, name in enumerate(SITES) for month in MONTHS if (n := count(site, month))
}


def counted(headings, row):
    return by_site(f"Site,Opened,{headings}", lambda site: [OPENED, *row(count(site))])


def grouped(label, *, above=False, opened=OPENED):
    """Two centres in France and three in Spain, each group with a row for its sum."""
    rows = []
    for country, sites in (("France", range(2)), ("Spain", range(2, 5))):
        own = [[SITES[site], opened, count(site)] for site in sites]
        total = [[label.format(country), "", sum(map(count, sites))]]
        rows += total + own if above else own + total
    return text("Site,Opened,Randomised", rows)


SITE_LISTS = {
    "the last 30 days": counted("Enrolled (last 30 days),Enrolled (cumulative)", lambda n: [1, n]),
    "target and actual": counted(
        "Randomised (target),Randomised (actual),Randomised (%)", lambda n: [20, n, 5 * n]
    ),
    "the stage in brackets": counted("Subjects (screened),Subjects (randomized)", lambda n: [n + 7, n]),
    "a month's, and to date": counted("Recruited in March,Recruited to date", lambda n: [n % 2, n]),
    "arms": counted("Randomised (zenomab),Randomised (placebo)", lambda n: [n // 2, n - n // 2]),
    "arms and their total": counted("Randomised (A),Randomised (B),Total", lambda n: [n // 2, n - n // 2, n]),
    "German": by_site("Zentrum,Initiierung,Soll,Einschlüsse gesamt", lambda site: [OPENED, 20, count(site)]),
    "French": by_site(
        "Centre,Date d'ouverture,Objectif,Nb de patients inclus", lambda site: [OPENED, 20, count(site)]
    ),
    "actual": counted("Target,Actual", lambda n: [20, n]),
    "first and last patient": counted(
        "First patient randomised,Last randomisation,Last visit,Accrual",
        lambda n: ["2024-08-01", "2025-03-01", "2025-03-02", n],
    ),
    "the date of the report": counted("Date,Pts randomised", lambda n: ["2025-03-31", n]),
    "two rows of headings": "Site,Opened,Screened,,Randomised,\n"
    + counted("", lambda n: [30, n + 2, 20, n]).replace("Site,Opened,", ",,Target,Actual,Target,Actual"),
    "subtotals": grouped("Sous-total {}"),
    "all of a country": grouped("{} (all sites)"),
    "a country's row above its centres": grouped("{}", above=True),
    "a grand total by any name": grouped("{} (all sites)") + "Zenith,,40\n",
    "a region's row": grouped("Region of {}shire"),
    "sums with no name": grouped(""),
    "a total that agrees": counted("Randomised", lambda n: [n]) + "Gesamt,,40\n",
    "a row for each arm": text(
        "Site,Opened,Arm,Randomised",
        (
            [name, OPENED, arm, (count(site) + at) // 2]
            for site, name in enumerate(SITES)
            for at, arm in enumerate("AB")
        ),
    ),
}


@pytest.mark.parametrize("name", SITE_LISTS)
def test_counts_by_centre(name):
    assert {each["id"]: each["enrolled"] for each in centres(SITE_LISTS[name])} == {
        name: count(site) for site, name in enumerate(SITES)
    }


def test_a_centre_may_have_a_total_in_its_name_or_equal_the_sum_of_others():
    rows = (
        "Site,Opened,Randomised\nA,2024-07-01,2\nB,2024-07-01,3\nTotal Care Clinic,2024-07-01,5\n"
        "All Saints,2024-07-01,4\n"
    )
    assert totals(imported(rows))[:2] == (4, 14)


def test_counts_that_cannot_be_read_are_faults_and_not_nobody():
    assert totals(imported(counted("Randomised", lambda n: [f"{n:e}"])))[1] == 40
    assert "“6 (30%)” in column" in refused(counted("Randomised", lambda n: [f"{n} ({5 * n}%)"])).message
    assert "“two”" in refused("Site,Jan-25,Feb-25,Mar-25\nA,1,two,0\nB,3,,1\n").message


def test_a_row_of_counts_with_no_site_is_a_fault():
    rows = "Site,Opened,Randomised\nA,2024-07-01,2\n,2024-07-01,4\nB,2024-07-01,3\n"
    assert refused(rows).message.startswith("a, row 3: It names no centre")
    result = imported(rows, faulty_rows="leave-out")
    assert (
        result["report"]["reconciliation"]["line"]
        == "3 rows read = 2 of centres, periods or plan + 1 left out"
    )


def long(headings, label, *, running=False, more=lambda site, month: []):
    rows = (
        [name, *label(month), count(site, month, running=running), *more(site, month)]
        for month in MONTHS
        for site, name in enumerate(SITES)
    )
    return text(headings, rows)


def matrix(form, *, running=False, after="", more=lambda site: []):
    headings = ",".join(["Site", *(f"{month:{form}}" for month in MONTHS)]) + after
    return by_site(
        headings, lambda site: [*(count(site, month, running=running) or "" for month in MONTHS), *more(site)]
    )


def month_end(month):
    return (month + timedelta(31)).replace(day=1) - timedelta(1)


def across(site):
    return [count(site, month) for month in MONTHS]


PERIODS = {
    "long": long("Site,Month,Enrolled", lambda m: [f"{m:%b %Y}"]),
    "long, by first day": long("Zentrum,Monat,Anzahl", lambda m: [f"{m:%d/%m/%Y}"]),
    "long, with a year": long("Site,Year,Month,Recruits", lambda m: [m.year, m.month]),
    "long, from and to": long("Site,From,To,Patients", lambda m: [m, month_end(m)]),
    "long, cumulative": long("Site,Period,Cumulative randomised", lambda m: [f"{m:%Y%m}"], running=True),
    "long, cumulative unsaid": long("Site,Month,Randomised", lambda m: [f"{m:%m/%Y}"], running=True),
    "long, with both": long(
        "Site,Month,Randomised this month,Randomised to date",
        lambda m: [f"{m:%Y-%m}"],
        more=lambda s, m: [count(s, m, running=True)],
    ),
    "long, with totals": long("Site,Month,N", lambda m: [f"{m:%Y-%m}"])
    + text("", (["All sites", f"{m:%Y-%m}", count(None, m)] for m in MONTHS)),
    "matrix": matrix("%B %Y"),
    "matrix with totals": matrix("%Y-%m", after=",Total,Target", more=lambda site: [count(site), 20])
    + text("", [["Total", *across(None), 40, 100], ["Cumulative", *accumulate(across(None))]]),
    "matrix, cumulative": matrix("%b-%y", running=True),
    "matrix with no years": matrix("%b"),
    "matrix under years": ",2024,,,,,,2025,,\n" + matrix("%b"),
    "matrix of dates": lambda: workbook(
        {
            "Accrual": [
                ["Accrual by month"],
                [],
                ["Centre", *MONTHS],
                *([name, *across(site)] for site, name in enumerate(SITES)),
            ]
        }
    ),
    "matrix, planned and actual": text(
        ",".join(["Site,Measure", *(f"{m:%b %y}" for m in MONTHS)]),
        (
            row
            for site, name in enumerate(SITES)
            for row in ([name, "Planned", *[2] * 9], [name, "Actual", *across(site)])
        ),
    ),
    "centres across": text(
        ",".join(["Month", *SITES, "Total"]),
        ([f"{m:%b-%Y}", *(count(s, m) for s in range(5)), count(None, m)] for m in MONTHS),
    ),
    "a file for each count": {
        "Screened.csv": matrix("%Y-%m", running=True),
        "Randomised.csv": matrix("%Y-%m"),
    },
    "a file for each centre": {
        f"{name}.csv": text("Month,Randomised", zip(MONTHS, across(site), strict=True))
        for site, name in enumerate(SITES)
    },
}


def content_of(name):
    return PERIODS[name]() if callable(PERIODS[name]) else PERIODS[name]


@pytest.mark.parametrize("name", PERIODS)
def test_counts_by_centre_and_month(name):
    result = imported(content_of(name))
    periods = [each for each in result["trial"]["periods"] if each["enrolled"]]
    assert {(each["centre"], each["end"][:8] + "01"): each["enrolled"] for each in periods} == BY_MONTH
    assert all(each["end"] == str(month_end(date.fromisoformat(each["start"]))) for each in periods)
    assert (totals(result)[:2], result["trial"]["centres_complete"]) == ((5, 40), False)


@pytest.mark.parametrize(
    "headings", ["Date,Enrolled", "Randomisation date,No. of patients", "Datum,Einschlüsse"]
)
def test_counts_by_day_are_not_one_patient_a_row(headings):
    days = Counter(str(person.enrolled) for person in ENROLLED)
    trial = imported(text(headings, days.items()))["trial"]
    assert trial["periods"] == [{"start": day, "end": day, "enrolled": n} for day, n in sorted(days.items())]


@pytest.mark.parametrize(
    ("heading", "label", "span"),
    [
        ("Week commencing", "2025-01-13", ("2025-01-13", "2025-01-19")),
        ("Week ending", "2025-01-19", ("2025-01-13", "2025-01-19")),
        ("Week", "2025-W03", ("2025-01-13", "2025-01-19")),
        ("Quarter", "Q4 2024", ("2024-10-01", "2024-12-31")),
        ("Period", "13 Jan 2025 - 26 Jan 2025", ("2025-01-13", "2025-01-26")),
        ("Mois", "févr. 2025", ("2025-02-01", "2025-02-28")),
        ("Month", "Month 2", ("2024-08-01", "2024-08-31")),
    ],
)
def test_ways_of_naming_a_period(heading, label, span):
    (period,) = imported(f"{heading},Enrolled\n{label},3\n", started_on=OPENED)["trial"]["periods"]
    assert (period["start"], period["end"]) == span


def test_periods_lie_within_their_centre_s_open_days_and_end_at_as_of():
    rows = "Site,Opened,Jan 2025,Feb 2025,Mar 2025,Apr 2025\nA,2025-02-10,0,4,1,0\nB,2025-03-05,0,2,0,0\n"
    trial = imported(rows, as_of="2025-03-20")["trial"]
    assert [tuple(each.values()) for each in trial["periods"]] == [
        (
            "A",
            "2025-02-10",
            "2025-02-28",
            4,
        ),
        ("A", "2025-03-01", "2025-03-20", 1),
        ("B", "2025-02-01", "2025-02-28", 2),
        ("B", "2025-03-01", "2025-03-20", 0),
    ]
    assert trial["centres"][1] == {"id": "B", "opened_on": "2025-02-01"}


def test_as_of_cannot_split_a_period_that_others_follow():
    rows = PERIODS["long"]
    result = answered(rows, as_of="2024-12-10", choosing=["2024-11-30"])
    assert totals(result)[1] == count(None, date(2024, 11, 1), running=True)


def test_numbers_screened_are_kept_only_if_they_are_whole():
    rows = "Month,Screened,Randomised\n2025-01,5,3\n2025-02,1,2\n"
    assert totals(imported(rows))[1:3] == (5, 1)
    result = imported(rows.replace(",1,", ",,"))
    assert (totals(result)[1:3], warning_codes(result)) == ((5, 0), {"screened_not_used"})


def test_overlapping_periods_and_falling_totals_are_refused():
    assert (
        "overlaps" in refused("From,To,Enrolled\n2025-01-01,2025-01-31,3\n2025-01-20,2025-02-10,1\n").message
    )
    assert "row 3: The running total is less" in refused("Month,Cumulative\n2025-01,5\n2025-02,4\n").message


DOUBTFUL = {
    "an unknown count": (counted("Markmið,Fjöldi", lambda n: [20, n]), "which_enrolled", ["“Fjöldi”"]),
    "unknown parts": (
        counted("Randomised (north),Randomised (south)", lambda n: [n - 1, 1]),
        "which_enrolled",
        ["The sum"],
    ),
    "a total that disagrees": (
        counted("Randomised", lambda n: [n]) + "Total,,47\n",
        "totals_disagree",
        ["ignore"],
    ),
    "a total in an unknown word": (
        by_site("Site,Randomised", lambda site: [count(site)]) + "Samtals,40\n",
        "total_or_centre",
        ["A total"],
    ),
    "a centre twice": (
        counted("Randomised", lambda n: [n]) + f"{SITES[0]},{OPENED},1\n",
        "repeated_counts",
        ["largest"],
    ),
    "a few numbers that never fall": (
        "Month,Enrolled\n2025-01,9\n2025-02,22\n2025-03,40\n",
        "running_totals",
        ["Running"],
    ),
    "groups with no label": (
        text(
            "Site,Randomised",
            [["Europe", 14], ["A", 6], ["B", 8], ["Americas", 26], ["C", 13], ["D", 8], ["E", 5]],
        ),
        "total_or_centre",
        ["A total"],
    ),
    "earlier patients beside the months": (
        by_site(
            "Site,Before 2025,Jan-25,Feb-25,Mar-25", lambda site: [sum(across(site)[:6]), *across(site)[6:]]
        ),
        "which_enrolled",
        ["Yes"],
    ),
    "an unknown count by day": (
        text("Date,Fjöldi", Counter(p.enrolled for p in ENROLLED).items()),
        "which_enrolled",
        ["Fjöldi"],
    ),
    "two unknown counts by month": (
        text("Month,Skimað,Valið", ([m, count(None, m) + 2, count(None, m)] for m in MONTHS)),
        "centres_in_headings",
        ["Valið"],
    ),
    "a column of totals that disagrees": (
        matrix("%Y-%m", after=",Total", more=lambda site: [count(site) - (site == 2)]),
        "totals_disagree",
        ["periods"],
    ),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_what_is_doubtful_is_asked_and_the_answer_gives_the_right_total(name):
    content, code, choosing = DOUBTFUL[name]
    assert refused(content, started_on=OPENED).questions[0].code == code
    assert totals(answered(content, started_on=OPENED, choosing=choosing))[1] == 40


def test_the_latest_months_beside_a_total_do_not_replace_it():
    result = imported(counted("Feb-25,Mar-25,Total randomised", lambda n: [1, 1, n]))
    assert (totals(result)[1], "periods" in result["trial"]) == (40, False)


def test_a_summary_beside_the_periods_or_the_patients_counts_nobody_twice():
    summary = text("Month,Randomised", zip(MONTHS, across(None), strict=True))
    people = log("Subject,Site,Randomised", lambda p: [p.id, p.centre, p.enrolled], ENROLLED)
    for first in (PERIODS["long"], people):
        result = imported(summary, first, counted("Randomised", lambda n: [n]))
        assert (totals(result)[:2], warning_codes(result)) == ((5, 40), {"table_not_used"})


def test_the_routes_take_periods_and_a_plan_as_they_are(client):
    trial = imported(PERIODS["matrix, planned and actual"])["trial"]
    assert trial["plan"][-1] == {"date": "2025-03-31", "enrolled": 90}
    assert answer(client.post("/fit", json={"trial": trial}))["enrolled"] == 40
