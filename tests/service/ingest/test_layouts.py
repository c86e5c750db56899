"""The same 48 people, 40 of them enrolled at 5 centres, as different systems lay them out."""

import json
from datetime import date

import pytest

from benchmarks.ingest_files import zipped
from tests.service.ingest.importing import imported, refused, totals
from tests.service.ingest.invented import (
    ENROLLED,
    EVERYONE,
    PLAIN,
    SITES,
    check,
    files,
    log,
    text,
    visits,
    workbook,
)
from tests.support import warning_codes


def _steps(person, *names):
    return [(names[0], person.screened), (person.says(names[1], names[2]), person.day)]


def _history(headings, *names):
    return text(headings, ([p.centre, p.id, *step] for p in EVERYONE for step in _steps(p, *names)))


def _sas(day):
    return day and (day - date(1960, 1, 1)).days


WITH_FAILURES = {
    "ADaM, with SAS's days": log(
        "STUDYID,USUBJID,SITEID,RFICDT,RANDDT,TRTSDT,ITTFL,EOSSTT,TRT01P",
        lambda p: [
            "X1",
            p.id,
            p.site + 1,
            _sas(p.screened),
            _sas(p.enrolled),
            _sas(p.enrolled),
            p.says("Y", "N"),
            p.says("ONGOING"),
            p.says("A", "Screen Failure"),
        ],
    ),
    "CDASH": _history(
        "SITEID,SUBJID,DSTERM,DSSTDAT", "Informed Consent Obtained", "Randomized", "Screen Failure"
    ),
    "a history of statuses": _history(
        "Site,Subject,Status,Status date", "Consented", "On study", "Not eligible"
    ),
    "a status and its date": log(
        "Paciente,Centro,Estado,Fecha", lambda p: [p.id, p.centre, p.says("Incluido", "No elegible"), p.day]
    ),
    "active, and a date": log(
        "Participant,Site,Status,Date", lambda p: [p.id, p.centre, p.says("Active", "Screen fail"), p.day]
    ),
    "a failure after an enrolment that was only consent": log(
        "Subject,Site,Enrolment date,Screen failure date",
        lambda p: [p.id, p.centre, p.day, p.says(None, p.day)],
    ),
    "a flag in a later row": text(
        "record_id,site,enrol_date,randomised",
        (row for p in EVERYONE for row in ([p.id, p.centre, p.day, ""], [p.id, "", "", p.says(1, 0)])),
    ),
    "statuses under any heading": log(
        "Subject,Site,Activity type,Activity date",
        lambda p: [p.id, p.centre, p.says("Recruitment", "Ineligible"), p.day],
    ),
    "failures in another form": (
        log("Subject,Site,Enrolment date", lambda p: [p.id, p.centre, p.day]),
        log("Subject,Subject status", lambda p: [p.id, p.says("Active", "Screen failure")]),
    ),
}


@pytest.mark.parametrize("name", WITH_FAILURES)
def test_layouts_with_screen_failures(name):
    check(imported(*files(WITH_FAILURES[name])), failed=8)


def _spelt(person):
    return [person.centre, person.centre.upper(), person.centre.replace("é", "e").replace("-", " ")][
        person.number % 3
    ]


def _of_site(site):
    return [["Patient no", "Date randomised"], *([p.id, p.enrolled] for p in ENROLLED if p.site == site)]


def _accounts(headings):
    return text(
        headings, ([f"u{n}", name, "CRA", "2024-06-01"] for n, name in enumerate([*SITES, "Sponsor"]))
    )


@pytest.mark.parametrize(("usual", "last", "expected"), [("Open", "Declined", 5), ("Ohio", "Texas", 6)])
def test_a_centres_state_is_its_status_or_its_address(usual, last, expected):
    result = imported(PLAIN, text("Site,State", [*([name, usual] for name in SITES), ["Far", last]]))
    assert (totals(result)[:2], result["report"]["questions"]) == ((expected, 40), [])


@pytest.mark.parametrize(
    ("opened", "mapping"), [("Site activated", {}), ("Activated", {"b": {"opened_on": "Activated"}})]
)
def test_a_site_list_may_name_its_staff(opened, mapping):
    result = imported(PLAIN, _accounts(f"Staff name,Site,Role,{opened}"), mapping=mapping)
    assert totals(result)[:2] == (6, 40)


LESIONS = log(
    "Subject,Location,Date", lambda p: [p.id, ["Segment IV", "Hilum"][p.number % 2], p.screened], ENROLLED
)
ADVERSE = log(
    "Subject,Site,AE term,Event date,Start date,Status,Serious",
    lambda p: [
        p.id,
        p.centre,
        "Rash",
        p.screened,
        p.day,
        ["Resolved", "Deleted"][p.number % 2],
        "YN"[p.number % 2],
    ],
)
LAYOUTS = {
    "the site of an injection": log(
        "Subject,Site,Hospital,Randomised",
        lambda p: [p.id, ["Left arm", "Thigh"][p.number % 2], p.centre, p.enrolled],
        ENROLLED,
    ),
    "the location of a lesion": (LESIONS, PLAIN),
    "a hospital number": log(
        "Study no,Hospital ID,Hospital,Randomised",
        lambda p: [p.id, 7_000_000 + 37 * p.number, p.centre, p.enrolled],
        ENROLLED,
    ),
    "initials": log(
        "Pt,Centre,Randomised", lambda p: ["A." + "BCD"[p.number % 3] + ".", p.centre, p.enrolled], ENROLLED
    ),
    "a number for each row": visits(
        "Record ID,Screening no,Site,Randomised", lambda p, v: [2 * p.number + v, p.id, p.centre, p.enrolled]
    ),
    "spellings": log("Subject,Site,Randomised", lambda p: [p.id, _spelt(p), p.enrolled], ENROLLED),
    "leading zeros": log(
        "Subject,Site,Randomised",
        lambda p: [p.id, "0" * (p.number % 3) + str(p.site + 1), p.enrolled],
        ENROLLED,
    ),
    "site numbers in each country": log(
        "Land,Zentrum,Patient,Einschluss",
        lambda p: [["DE", "Germany", "AT", "AT", "CH"][p.site], p.site % 2 + 1, p.id, p.enrolled],
        ENROLLED,
    ),
    "the centre in the id": log(
        "Participant,Randomised", lambda p: [f"ZEN-UK{p.site + 1:02}/{p.number}", p.enrolled], ENROLLED
    ),
    "a sheet for each site": lambda: workbook(
        {"Read me": [["Kept by the trial office"]]} | {f"Site {n + 1}": _of_site(n) for n in range(5)}
    ),
    "a file for each site": {
        f"log_{name}.csv": text("No,Randomised", ([k, row[1]] for k, row in enumerate(_of_site(n)[1:])))
        for n, name in enumerate(SITES)
    },
    "a patient who moved": visits(
        "Subject,Site,Visit,Randomised",
        lambda p, v: [p.id, SITES[(p.site + v * (p.number % 9 == 1)) % 5], v, None if v else p.enrolled],
    ),
    "a visit's event date": log(
        "Subject,Site,EventDate,Randomised", lambda p: [p.id, p.centre, p.screened, p.enrolled], ENROLLED
    ),
    "events by name": _history(
        "Site name,Subject Id,Event name,Event date", "Screening", "Randomization", "Unscheduled"
    ),
    "enrolment, then allocation": log(
        "Record ID,Site,Enrolment date,alloc_dt", lambda p: [p.id, p.centre, p.screened, p.enrolled]
    ),
    "enrolment and randomisation in two files": (
        log("Subject,Site,Date enrolled", lambda p: [p.id, p.centre, p.screened]),
        PLAIN,
    ),
    "two files, with one id in common": (
        log(
            "Subject,Screening ID,Site,Screened",
            lambda p: [p.says(p.id), f"S-{p.number}", p.centre, p.screened],
        ),
        log(
            "Rand no,Screening ID,Randomised",
            lambda p: [p.number + 500, f"S-{p.number}", p.enrolled],
            ENROLLED,
        ),
    ),
    "two files, with no id in common": (
        PLAIN,
        log(
            "Randomisation number,Centre,Date of allocation",
            lambda p: [p.number + 500, p.centre, p.enrolled],
            ENROLLED,
        ),
    ),
    "two files, by site name and by site number": (
        PLAIN,
        log("Subject,Site no,Randomised", lambda p: [p.id, p.site + 1, p.enrolled], ENROLLED),
    ),
    "two files of different people": tuple(
        log("Subject,Site,Randomised", lambda p: [p.id, p.centre, p.enrolled], ENROLLED[n::2]) for n in (0, 1)
    ),
    "a row of types under the headings": PLAIN.replace("\n", "\ntext,text,yyyy-mm-dd\n", 1),
    "a file of users": {"log.csv": PLAIN, "users.csv": _accounts("Name,Site,Job,Activated")},
    "users, by their headings": (PLAIN, _accounts("Username,Site,Role,Activated")),
    "other forms and side files": zipped(
        {
            "x/ae.csv": ADVERSE,
            "x/lesion.csv": LESIONS,
            "x/rand.csv": PLAIN,
            "x/README.txt": 'Subject, Site, Randomised on\n"as above',
            "x/guide.pdf": b"%PDF-1.4",
        }
        | {
            "x/define.xml": "<ODM><Study/></ODM>",
            "x/meta.json": '{"made": "today"}',
            "x/empty.csv": "",
            "x/index.bin": bytes(range(256)),
        }
        | {
            "x/options.html": "<table><tr><td>Centre<td>Patients<tr><td>All<td>3</table>",
            "x/load.sas": "input id,site,rand_date;",
        }
    ),
    "a log of kits": {
        "kits.csv": log(
            "Subject,Site,Kit number,Date allocated", lambda p: [p.id, p.centre, p.number, p.screened]
        ),
        "patients.csv": PLAIN,
    },
    "a number that is no count": log(
        "Randomisation number,Site,Date", lambda p: [1000 + p.number, p.centre, p.enrolled], ENROLLED
    ),
    "names over labels": "id,grp,v12\nRecord ID,Data Access Group,Date of randomisation\n"
    + PLAIN.partition("\n")[2],
    "labels over unknown names": "Subject,Site,Date of randomisation\nQ1,Q2,RND_DT\n"
    + PLAIN.partition("\n")[2],
    "groups over parts": "Participant,,Consent,,Randomisation,\n"
    + log(
        "ID,Centre,Date,By,Date,Arm", lambda p: [p.id, p.centre, p.screened, "AB", p.enrolled, p.says("A")]
    ),
    "merged headings": lambda: workbook(
        {
            "Log": [
                ["Enrolment log"],
                ["Centre", "Patient", "Dates", None],
                [None, None, "Screened", "Randomised"],
                *([p.centre, p.id, p.screened, p.enrolled] for p in EVERYONE),
            ]
        },
        ["A2:A3", "B2:B3", "C2:D2"],
    ),
    "single quotes": log(
        "'Subject','Site','Randomised'",
        lambda p: [f"'{p.id}'", f"'St Anne's, {p.centre}'", f"'{p.enrolled}'"],
        ENROLLED,
    ),
    "a mark before each cell": "".join(
        ";".join(f'\ufeff"{cell}"' for cell in line.split(",")) + "\n" for line in PLAIN.splitlines()
    ),
    "secuTrial": log(
        "mnppid;mnpaid;mnpctrname;mnp_rando_trt_assigndate;mnpfs0",
        lambda p: [p.number, p.id, p.centre, f"{p.enrolled:%d.%m.%Y} - 10:15", p.number % 2],
        ENROLLED,
        ";",
    ),
    "OpenClinica": "Dataset Name:\tall\n\n"
    + log(
        "Study Subject ID\tProtocol ID\tSubject Status\tEnrolled_E1_C2",
        lambda p: [p.id, f"ZEN - {p.centre}", p.says("available", "removed"), p.day],
        delimiter="\t",
    ),
    "a totals row that agrees": PLAIN + "Total patients,,40\n",
    "nested JSON": json.dumps(
        {
            "meta": {"page": 1},
            "data": [
                {
                    "subject": {"id": p.id},
                    "site": {"name": p.centre},
                    "randomizedAt": f"{p.enrolled}T09:00:00Z",
                }
                for p in ENROLLED
            ],
        }
    ),
    "JSON by id": json.dumps({p.id: {"site": p.centre, "rand_date": str(p.enrolled)} for p in ENROLLED}),
    "JSON by site": json.dumps(
        {
            "sites": [
                {
                    "name": name,
                    "subjects": [
                        {"id": p.id, "enrolledOn": str(p.enrolled)} for p in ENROLLED if p.site == n
                    ],
                }
                for n, name in enumerate(SITES)
            ]
        }
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    check(imported(*files(LAYOUTS[name])))


def test_spellings_of_a_country_are_one():
    spelt = ["España", "ESPANA", "Spain", "ES", "norway"]
    rows = log("Site,Country,Randomised", lambda p: [p.centre, spelt[p.site], p.enrolled], ENROLLED)
    assert len({each["country"] for each in imported(rows)["trial"]["centres"]}) == 2


def test_a_damaged_table_in_an_archive_is_no_side_file():
    archive = zipped({"one.csv": PLAIN, "two.xlsx": workbook({"a": [["Site"]]})[:-40]})
    assert refused(archive).message.startswith("a/two.xlsx: the file is damaged")
    check(imported(archive, mapping={"a/two.xlsx": None}))


def test_an_assumption_is_reported_and_can_be_overruled():
    content = LAYOUTS["two files, with no id in common"]
    result = imported(*content)
    (asked,) = result["report"]["questions"]
    assert (asked["assumed"], warning_codes(result)) == (0, {"same_patients"})
    assert result["report"]["reconciliation"]["line"] == (
        "80 rows read = 40 enrolled + 0 in screening + 0 failed + 40 repeats + 0 left out"
    )
    assert totals(imported(*content, mapping=asked["options"][1]["mapping"]))[1] == 80
