"""Patient lists, site lists and counts, alone and together."""

import pytest

from tests.service.ingest.importing import centres, imported, noted, patients, refused, totals
from tests.support import warning_codes

ONE = "patient,site,randomised\n1,A,2025-01-20\n"


@pytest.mark.parametrize(
    "headings",
    [
        "record_id,redcap_data_access_group,rand_date",
        "Participant Id,Site Abbreviation,Randomized On",
        "Subject,SiteNumber,RANDDAT",
        "SUBJID,SITENUM,ENRDAT",
        "USUBJID,SITEID,RFSTDTC",
        "Pt #,Hospital,Date enrolled",
    ],
)
def test_usual_headings_and_one_patient_on_several_rows(headings):
    rows = "1,A,\n1,A,2025-01-20\n1,A,2025-01-20\n2,A,2025-01-21\n"
    assert [each["enrolled_on"] for each in patients(f"{headings}\n{rows}")] == ["2025-01-20", "2025-01-21"]


def test_twin_and_rival_columns():
    result = imported(
        "siteid,Site,SiteNumber,Subject,ENRDAT,RANDDAT,RANDDAT_YYYY\n"
        "9,Oslo,001,1,2025-01-02,2025-01-20,2025\n"
    )
    assert result["trial"]["patients"] == [{"centre": "001", "enrolled_on": "2025-01-20"}]
    assert "not “ENRDAT”" in result["warnings"][0]["message"]


def test_castor_codes_for_missing_dates_and_archived_records():
    result = imported(
        "record_id;archived;institute;ic_date;randomisation_datetime\n"
        "1;False;A;13-01-2025;20-01-2025 10:00\n2;False;A;14-01-2025;01-01-2999\n3;True;A;15-01-2025;\n"
    )
    assert totals(result) == (1, 1, 0, 1)
    assert (noted(result, "left_out"), noted(result, "adjusted")) == (
        {"archived": [4]},
        {"no_date_code": [3]},
    )


def test_the_mapping_overrides_switches_off_and_is_checked():
    content = "site,ward,country,randomised\nA,W,FR,2025-01-20\n"
    result = imported(content, mapping={"centre": "WARD", "country": None})
    assert result["trial"]["centres"] == [{"id": "W"}]
    columns = result["report"]["tables"][0]["columns"]
    assert [column["source"] for column in columns] == [None, "given", None, "recognised"]
    assert "Did you mean `centre`?" in refused(content, mapping={"center": "ward"}).message
    assert refused(content, mapping={"centre": "floor"}).field == ("mapping", "centre")
    assert refused(content, mapping={"a": {"centre": "floor"}}).field == ("mapping", "a", "centre")
    assert refused(content, mapping={"z": {"centre": "ward"}}).field == ("mapping", "z")


def test_statuses_tell_failures_from_those_in_screening():
    content = (
        "id,site,consent date,randomisation date,status\n1,A,2025-01-02,2025-01-20,Withdrawn\n"
        "2,A,2025-01-03,,Screen Failure\n3,A,2025-01-04,,Withdrew consent\n4,A,2025-01-05,,Screening\n"
        "5,A,2025-01-06,,Code 7\n6,A,,,\n"
    )
    assert "“Code 7”" in refused(content).message
    result = imported(content, mapping={"values": {"status": {"code 7": "in_screening"}}})
    assert totals(result) == (1, 1, 2, 2)
    assert noted(result, "left_out") == {"no_date": [7]}


def test_an_enrolled_patient_without_a_date_is_not_lost():
    assert (
        "row 3: The patient is marked as enrolled"
        in refused("site,randomisation date,status\nA,2025-01-20,Randomised\nA,,Randomised\n").message
    )


def test_each_centre_may_number_its_own_patients():
    result = imported(ONE + "1,B,2025-01-21\n")
    assert (totals(result)[1], warning_codes(result)) == (2, {"patient_id_at_several_centres"})


def test_a_single_centre_needs_default_centre():
    content = "patient,randomised\n1,2025-01-20\n"
    assert "`default_centre`" in refused(content).message
    assert centres(content, default_centre="Home") == [{"id": "Home"}]


def test_sdtm_ds_gives_randomisation_and_failure_and_sv_gives_screening():
    dm = "USUBJID,SITEID,RFSTDTC,ARMCD\n1,701,2025-01-22,A\n2,701,,SCRNFAIL\n"
    ds = "USUBJID,DSDECOD,DSSTDTC\n1,RANDOMIZED,2025-01-20\n1,COMPLETED,2025-03-20\n"
    ds += "2,SCREEN FAILURE,2025-01-15\n"
    sv = "USUBJID,VISITNUM,VISIT,SVSTDTC\n1,1,SCREENING,2025-01-06\n1,2,WEEK 2,2025-02-03\n"
    sv += "2,1,SCREENING,2025-01-08\n"
    assert patients(sv, ds, dm) == [
        {"centre": "701", "screened_on": "2025-01-06", "enrolled_on": "2025-01-20"},
        {"centre": "701", "screened_on": "2025-01-08", "failed_on": "2025-01-15"},
    ]


def test_a_site_list_joins_by_number_or_name():
    sites = "Site no,Site name,Country,Activation date\n007,Oslo,NO,2025-01-02\n008,Bergen,NO,2025-06-01\n"
    result = imported("site,randomised\n7,2025-01-20\nOSLO,2025-01-21\nTromsø,2025-01-22\n", sites)
    assert result["trial"]["centres"] == [
        {"id": "007", "country": "NO", "opened_on": "2025-01-02"},
        {"id": "008", "country": "NO", "opened_on": "2025-06-01"},
        {"id": "Tromsø"},
    ]
    assert [each["centre"] for each in result["trial"]["patients"]] == ["007", "007", "Tromsø"]
    assert warning_codes(result) == {"centres_matched", "centres_not_listed"}
    assert "none of the patients' centres" in refused(ONE, sites).message


def test_a_centre_is_open_whenever_it_took_a_patient():
    result = imported(ONE + "2,A,2025-03-10\n", "site,opened,closed\nA,2025-02-01,2025-03-01\n")
    assert result["trial"]["centres"] == [{"id": "A", "opened_on": "2025-01-20", "closed_on": "2025-03-10"}]
    assert noted(result, "adjusted").keys() == {"opened_after_first_patient", "closed_before_last_patient"}


def test_a_site_that_is_overdue_is_not_taken_as_open():
    result = imported(ONE, "site,opened,planned opening\nA,2025-01-02,\nB,,2025-02-01\nC,,2025-05-01\n")
    assert result["trial"]["centres"] == [
        {"id": "A", "opened_on": "2025-01-02"},
        {"id": "B", "planned_on": "2025-02-01"},
        {"id": "C", "planned_on": "2025-05-01"},
    ]


def test_counts_by_site():
    content = (
        "site;opened;screened;screen failures;randomised\nA;2025-01-02;1,500;200;1 200\nB;2025-01-03;9;;4\n"
    )
    result = imported(content)
    assert [(c["screened"], c["enrolled"], c["in_screening"]) for c in result["trial"]["centres"]] == [
        (1500, 1200, 100),
        (9, 4, 5),
    ]
    assert (totals(result), noted(result, "adjusted")) == ((2, 1204, 200, 105), {"blank_count": [3]})
    assert refused(content, as_of=None).field == ("as_of",)
    assert "outnumber" in refused(content.replace(";9;", ";3;")).message
    assert "“4.5” in column “randomised”" in refused(content.replace(";4\n", ";4.5\n")).message


def test_an_empty_number_screened_stays_unknown():
    result = imported("site,screened,enrolled\nA,5,3\nB,,4\n", started_on="2025-01-01")
    assert (result["trial"]["centres"][1], totals(result)) == ({"id": "B", "enrolled": 4}, (2, 7, 2, 0))


def test_counts_need_a_start_and_give_way_to_patient_rows():
    assert refused("site,enrolled\nA,3\n").field == ("started_on",)
    result = imported("site,enrolled\nA,3\n", ONE)
    assert (totals(result)[1], warning_codes(result)) == (1, {"counts_disagree"})


def test_an_as_of_before_every_date_is_refused():
    assert "2025-01-20" in refused(ONE, as_of="2024-03-31").message


def test_a_file_sent_twice_counts_once():
    content = "site,randomised\nA,2025-01-20\n"
    result = imported(content, content)
    assert (totals(result)[1], warning_codes(result)) == (1, {"duplicate_file"})


def test_moving_as_of_back_gives_what_the_file_cut_at_that_date_gives():
    heading = "Site,Patient,Screened,Randomised,Event date,Last contact\n"
    whole = "A,1,2025-01-05,2025-01-20,2025-06-01,\nA,2,2025-03-20,2025-04-09,,\nB,3,2025-05-02,2025-05-20,,"
    cut = "A,1,2025-01-05,2025-01-20,,2025-03-31\nA,2,2025-03-20,,,"
    result = imported(heading + whole)
    assert result["trial"] == imported(heading + cut)["trial"]
    assert result["trial"]["centres"] == [{"id": "A"}]
    assert noted(result, "left_out") == {"after_as_of": [4]}


def test_the_centres_are_complete_only_with_a_site_list():
    rows = "Site,Randomised\nA,2025-01-20"
    assert imported(rows)["trial"]["centres_complete"] is False
    assert "centres_complete" not in imported(rows, "Site,Opened\nA,2025-01-02")["trial"]
