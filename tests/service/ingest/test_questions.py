"""What a patient list leaves open is asked, and the true answer gives the true total."""

from datetime import timedelta

import pytest

from tests.service.ingest.importing import answered, imported, noted, refused
from tests.service.ingest.invented import (
    ENROLLED,
    EVERYONE,
    PLAIN,
    SITES,
    beside,
    by_site,
    check,
    files,
    log,
    visits,
)


def _later(person):
    return person.enrolled + timedelta(1 + person.number % 3)


DOUBTFUL = {
    "an unknown status": (
        beside("Status", lambda p: p.says("Randomised", "Hætt við")),
        "unknown_status",
        ["Screen failure"],
    ),
    "coded statuses": (
        beside("Status", lambda p: p.says(2, 7)),
        "unknown_status",
        ["Enrolled", "Screen failure"],
    ),
    "excluded, but when": (
        beside("Status", lambda p: p.says("Enrolled", "Excluded")),
        "unknown_status",
        ["Screen failure"],
    ),
    "a status under an unknown heading": (
        beside("Staða", lambda p: p.says("Randomiserað", "Hætt")),
        "unknown_status",
        ["Screen failure"],
    ),
    "a remark": (
        beside("Comment", lambda p: p.says("", "duplicate of K001 I think")),
        "unknown_status",
        ["leave them out"],
    ),
    "an unknown flag": (beside("Gild", lambda p: p.says("Y", "N")), "unknown_flag", ["“N” are void"]),
    "a flag left empty": (beside("ENRLFL", lambda p: p.says("Y")), "unknown_flag", ["nothing are not"]),
    "outside the analysis set": (
        beside("ITTFL", lambda p: p.says("Y", "N")),
        "unknown_flag",
        ["“N” are not"],
    ),
    "another environment": (
        beside("Instance", lambda p: p.says("PROD", "AUX")),
        "unknown_status",
        ["leave them out"],
    ),
    "who deleted it": (beside("Deleted by", lambda p: p.says("", "admin")), "unknown_flag", ["are void"]),
    "why it was deleted": (
        beside("Deletion reason", lambda p: p.says("", f"slip {p.number}")),
        "unknown_flag",
        ["are void"],
    ),
    "what it repeats": (
        beside("Duplicate of", lambda p: p.says("", p.number - 1)),
        "unknown_flag",
        ["are void"],
    ),
    "eligibility, signed off": (
        beside("Eligibility confirmed by PI", lambda p: p.says("Yes", "No")),
        "unknown_flag",
        ["“No” are not"],
    ),
    "a stage": (
        beside("Phase", lambda p: p.says("Follow-up", "Run-in")),
        "unknown_status",
        ["Screen failure"],
    ),
    "a kind of patient": (
        beside("Patient type", lambda p: p.says("Full", "Screen only")),
        "unknown_status",
        ["Screen failure"],
    ),
    "a mock record": (
        beside("Data type", lambda p: p.says("Real", "Mock")),
        "unknown_status",
        ["leave them out"],
    ),
    "two studies": (beside("STUDYID", lambda p: p.says("ZEN", "YAK")), "several_studies", ["ZEN"]),
    "two studies under another name": (
        beside("Verkefni", lambda p: p.says("ZEN-21", "YAK-07")),
        "several_studies",
        ["ZEN"],
    ),
    "a study in each file": (
        tuple(
            log(
                "Trial,Subject,Site,Randomised", lambda p: [p.says("ZEN", "YAK"), p.id, p.centre, p.day], part
            )
            for part in (ENROLLED, EVERYONE[5::6])
        ),
        "several_studies",
        ["ZEN"],
    ),
    "a later date with no known name": (
        log("Subject,Site,Enrolled,Slembun", lambda p: [p.id, p.centre, p.screened, p.enrolled]),
        "which_enrolled_on",
        ["Slembun"],
    ),
    "no known date": (
        log("Subject,Site,Slembun", lambda p: [p.id, p.centre, p.enrolled]),
        "which_enrolled_on",
        ["Slembun"],
    ),
    "a heap on one day": (
        log("Subject,Site,Randomised", lambda p: [p.id, p.centre, p.enrolled or "2024-11-11"]),
        "placeholder_date",
        ["no date"],
    ),
    "a centre for each patient": (
        log(
            "Subject,Clinic no,Staður,Randomised",
            lambda p: [p.id, 9 * p.number, p.centre, p.enrolled],
            ENROLLED,
        ),
        "which_centre",
        ["Staður"],
    ),
    "a site beside the hospital": (
        log(
            "Subject,Site,Hospital,Randomised",
            lambda p: [p.id, ["Ward", "ICU"][p.number % 2], p.centre, p.enrolled],
            ENROLLED,
        ),
        "which_centre",
        ["Hospital"],
    ),
    "two tables that date enrolment differently": (
        (log("Subject,Site,Date allocated", lambda p: [p.id, p.centre, p.screened]), PLAIN),
        "which_enrolled_on",
        ["in b"],
    ),
    "no randomisation number": (
        beside("Rand no", lambda p: p.says(900 + p.number)),
        "unknown_flag",
        ["not enrolled"],
    ),
    "nobody but the consented": (
        log("Subject,Site,Status,Date", lambda p: [p.id, p.centre, p.says("Consented", "Ineligible"), p.day]),
        "unknown_status",
        ["Enrolled"],
    ),
    "two kinds of site": (
        log(
            "Subject,Site,Centre,Randomised",
            lambda p: [p.id, "XY"[p.number % 2], p.centre, p.enrolled],
            ENROLLED,
        ),
        "which_centre",
        ["Centre"],
    ),
    "the centre in the digits of the id": (
        log("Subject,Randomised", lambda p: [f"1{p.site}0{p.number:02}", p.enrolled], ENROLLED),
        "which_centre",
        ["first 2"],
    ),
    "an id with no known name": (
        visits("Auðkenni,Site,Randomised", lambda p, _: [p.id, p.centre, p.enrolled]),
        "which_patient",
        ["Auðkenni"],
    ),
    "a transfer with a date of its own": (
        PLAIN + f"{ENROLLED[0].id},{SITES[ENROLLED[0].site - 1]},2025-03-30\n",
        "patient_at_two_centres",
        ["moved"],
    ),
    "two systems' lists, a few days apart": (
        (PLAIN, log("Rand no,Site,Randomised", lambda p: [p.number + 500, p.centre, _later(p)], ENROLLED)),
        "same_patients",
        ["Use a alone"],
    ),
    "a total that disagrees": (PLAIN + "Total,44,\n", "totals_disagree", ["ignore"]),
    "an unknown word beside a date": (
        log("Subject,Site,Status,Date", lambda p: [p.id, p.centre, p.says("Með", "Screen failure"), p.day]),
        "unknown_status",
        ["Enrolled"],
    ),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_what_is_doubtful_is_asked_and_the_answer_gives_the_right_total(name):
    content, code, choosing = DOUBTFUL[name]
    assert refused(*files(content)).questions[0].code == code
    check(answered(*files(content), choosing=choosing))


@pytest.mark.parametrize(
    "names", [["2024", "2025"], ["Sheet1", "Sheet2"], ["Arm A", "Arm B"], ["Spain", "Peru"]]
)
def test_other_sheets_are_not_taken_for_centres(names):
    halves = {
        f"{name}.csv": log("Subject,Randomised", lambda p: [p.id, p.enrolled], ENROLLED[n::2])
        for n, name in enumerate(names)
    }
    assert refused(halves).questions[0].code == "which_centre"


def test_a_year_in_the_id_is_no_centre():
    rows = log("Subject,Randomised", lambda p: [f"{p.enrolled.year}-{p.number}", p.enrolled], ENROLLED)
    assert refused(rows).questions[0].code == "which_centre"


def test_rows_are_kept_or_dropped_by_any_column():
    rows = beside("Age group", lambda p: p.says("adult", "child"))
    check(imported(rows, mapping={"keep": {"age group": ["Adult"]}}))
    check(imported(rows, mapping={"a": {"drop": {"Age group": ["child"]}}}))
    assert refused(rows, mapping={"keep": {"Colour": ["red"]}}).field == ("mapping", "keep")
    assert refused(rows, mapping={"values": {"Site": {"x": "gone"}}}).field == (
        "mapping",
        "values",
        "Site",
        "x",
    )


@pytest.mark.parametrize("status", ["Not selected", "Abgesagt", "Withdrawn", "Identified", "Hætt við", ""])
def test_a_site_that_never_opened_is_no_centre(status):
    sites = by_site("Site,Status,Green light", lambda _: ["Open", "2024-07-01"]) + f"Lakeside,{status},\n"
    result = imported(PLAIN, sites)
    check(result)
    assert noted(result, "left_out") == {"not_open": [7]}


def test_an_unknown_status_of_a_site_is_asked_where_no_date_settles_it():
    sites = by_site("Site,Status", lambda _: ["Open"]) + "Lakeside,Hætt við\n"
    check(answered(PLAIN, sites, choosing=["Not taking part"]))
