"""The same 48 people, 40 of them enrolled at 5 centres, in the words of different sites and languages."""

import pytest

from tests.service.ingest.importing import imported, noted, refused, totals
from tests.service.ingest.invented import ENROLLED, PLAIN, beside, check, log, text


@pytest.mark.parametrize(
    "headings",
    [
        "Participant number,Randomising hospital,Date/time the participant was randomized",
        "Trial ID,Name of participating centre,When was the patient allocated?",
        "Pat.-Nr.,Prüfzentrum,Randomisierungsdatum",
        "Probanden-ID,Zentrumsnummer,Datum der Randomisierung",
        "N° patient,N° du centre,Date du tirage au sort",
        "Código del paciente,Centro,Fecha de aleatorización",
        "ID do participante,Nome do centro,Data da inclusão",
        "Codice paziente,Ospedale,Data di arruolamento",
        "Deelnemer,Ziekenhuis,Inclusiedatum",
        "Patientnummer,Sjukhus,Randomiseringsdatum",
        "Numer pacjenta,Ośrodek,Data randomizacji",
        "Hasta,Merkez,Randomizasyon tarihi",
        "Номер пациента,Центр,Дата рандомизации",
        "受试者编号,中心名称,随机日期",
        "被験者番号,施設名,登録日",
        "Sequence No.,Study Site,On Study Date",
        "Local Number,Project Site,Recruited Date",
        "subjectid,siteid,enroll_dt",
        "SubjectId,SiteName,IWRS_RandomizationDateTime",
        "Study Subject ID,Site,rand_date_E2_C4",
        "Subject,Institution,Date of registration",
        "pid,ctr,dt_rando",
        "Patient ID,Centre,Date of trial entry",
        "Patient ID,Centre,Date of randomisation call",
    ],
)
def test_headings_in_other_words_and_languages(headings):
    check(imported(log(headings, lambda p: [p.id, p.centre, p.enrolled], ENROLLED)))


@pytest.mark.parametrize(
    ("heading", "enrolled", "failed"),
    [
        ("Status", "Randomisiert", "Screening-Versager"),
        ("Status", "eingeschlossen", "nicht eingeschlossen"),
        ("Estado", "Aleatorizado", "Fallo de selección"),
        ("Stato", "Arruolato", "Non eleggibile"),
        ("Statut", "Inclus", "Non inclus"),
        ("Status", "Geïncludeerd", "Screening mislukt"),
        ("Subject status", "On treatment", "Did not meet inclusion criteria"),
        ("Status", "Active", "Withdrew before randomisation"),
        ("Status", "Completed", "S/F"),
        ("Status", "Enrolled", "Discontinued in screening"),
        ("Disposition", "Ongoing", "Declined"),
        ("Outcome", "Recruited", "Not eligible"),
        ("Final category", "Randomized", "Screen-fail"),
        ("State", "enrolled", "screen_failed"),
        ("State", "Active", "Ineligible"),
        ("Randomised?", "Yes", "No"),
        ("enrollyn", "Y", "N"),
        ("Was the subject enrolled in the study?", "1", "0"),
        ("is_randomized", "TRUE", "FALSE"),
        ("Eingeschlossen", "ja", "nein"),
        ("Meets all eligibility criteria?", "Yes", "No"),
        ("Meets all criteria?", "Y", "N"),
        ("IEYN", "Y", "N"),
        ("Eligibility", "Eligible", "Ineligible"),
        ("Screening result", "Pass", "Fail"),
        ("Screen failure", "", "x"),
        ("Reason not randomised", "", "HbA1c too high"),
        ("Arm", "B", "Screen Failure"),
    ],
)
def test_a_column_that_denies_enrolment_outweighs_a_date(heading, enrolled, failed):
    check(imported(beside(heading, lambda p: p.says(enrolled, failed))), failed=8)


@pytest.mark.parametrize("waiting", ["Consented", "In screening", "Pending", "Not yet randomised"])
def test_those_still_in_screening_are_not_enrolled_by_a_date(waiting):
    result = imported(beside("Status", lambda p: p.says("Enrolled", waiting)))
    check(result, failed=0)
    assert totals(result)[3] == 8


@pytest.mark.parametrize(
    ("heading", "sound", "void"),
    [
        ("Status", "Randomised", "Randomised in error"),
        ("Record status", "Valid", "Invalid"),
        ("Status", "Active", "TEST"),
        ("Statut", "Randomisé", "Doublon"),
        ("Deleted", "0", "1"),
        ("Entered in error?", "No", "Yes"),
        ("Test patient?", "No", "Yes"),
        ("Randomised in error", "", "Y"),
        ("Valid", "Y", "N"),
        ("RecordActive", "1", "0"),
        ("deleted_at", "", "2025-03-02"),
        ("Notes", "", "Duplicate entry"),
        ("Record type", "Live", "Dummy"),
    ],
)
def test_void_records_are_left_out(heading, sound, void):
    result = imported(beside(heading, lambda p: p.says(sound, void), "Date randomised"))
    check(result, failed=0)
    assert len(noted(result, "left_out")["archived"]) == 8


def test_a_duplicate_does_not_take_the_record_that_it_repeats_with_it():
    rows = [[p.id, p.centre, p.enrolled, ""] for p in ENROLLED]
    check(imported(text("Subject,Site,Randomised on,Duplicate", [*rows, [*rows[3][:3], "yes"]])))


def test_test_patients_and_test_centres_are_left_out():
    check(imported(PLAIN + "TEST01,Nordhavn,2024-09-09\nK900,Training site,2024-09-10\n"))


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Sex", "MF"),
        ("Smoker", "YN"),
        ("Diabetes", "01"),
        ("Arm", ["Test", "Reference"]),
        ("SAFFL", "YN"),
        ("Protocol version", ["v1", "v2"]),
        ("Study", ["ONE-11", "one-11"]),
        ("Marital status", "MS"),
        ("State", ["OK", "DE"]),
    ],
)
def test_columns_with_no_bearing_raise_no_question(heading, values):
    rows = log(
        f"Subject,Site,Enrolled,{heading}", lambda p: [p.id, p.centre, p.day, values[p.number % 2]], ENROLLED
    )
    result = imported(rows)
    check(result)
    assert (result["warnings"], result["report"]["questions"]) == ([], [])


@pytest.mark.parametrize("heading", ["FASFL", "Screening form complete"])
def test_an_analysis_set_or_an_unfinished_form_does_not_undo_a_randomisation(heading):
    result = imported(beside(heading, lambda p: p.says("Y", "N"), "Date randomised"))
    assert (totals(result)[1], result["report"]["questions"]) == (48, [])


def test_the_enrolled_with_no_arm_count_but_can_be_overruled():
    rows = beside("Treatment arm", lambda p: p.says("AB"[p.number % 2]))
    result = imported(rows)
    (asked,) = result["report"]["questions"]
    assert (totals(result)[1], asked["options"][asked["assumed"]]["label"]) == (48, "They count as enrolled")
    check(imported(rows, mapping=asked["options"][1]["mapping"]), failed=8)


@pytest.mark.parametrize(
    "none",
    [
        "NASK",
        "ASKU",
        "-99",
        "9999",
        ".a",
        "99/99/9999",
        "0000-00-00",
        "UN-UNK-UNKN",
        "not randomised",
        "9999-12-31",
        "1900-01-01",
        "01/01/1900",
        "1899-12-30 00:00:00",
        "01JAN1960",
        "2099-12-31",
        "2000-01-01",
        "0",
        "00/01/1900",
    ],
)
def test_codes_and_placeholders_for_no_date(none):
    result = imported(
        log("id,site,consent,rand_date", lambda p: [p.id, p.centre, p.screened, p.enrolled or none])
    )
    check(result)
    assert totals(result)[3] == 8


@pytest.mark.parametrize(
    "time",
    [
        " UN:UN",
        "T-:15",
        "T08",
        " 24:00",
        " 9h30",
        " 08:40 Europe/Oslo",
        " UNK",
        " 0840",
        "T--:--",
        " (10:02 CET)",
    ],
)
def test_an_odd_time_does_not_spoil_the_date(time):
    check(
        imported(log("id,site,rand_dt", lambda p: [p.id, p.centre, f"{p.enrolled:%d-%b-%Y}{time}"], ENROLLED))
    )


def test_a_number_in_brackets_after_a_date_is_no_time():
    assert "“2025-03-04 (3)”" in refused(PLAIN + "K900,Nordhavn,2025-03-04 (3)\n").message
