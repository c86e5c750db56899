"""A file as people really save it gives the same trial as a clean one."""

import pytest

from tests.service.ingest.importing import centres, imported, noted, patients, refused
from tests.support import warning_codes

CLEAN = "Site,Country,Randomised\n007,NA,2025-03-04\nZürich Süd,CH,2025-01-20\n"
TRIAL = {
    "centres_complete": False,
    "as_of": "2025-03-31",
    "centres": [{"id": "007", "country": "NA"}, {"id": "Zürich Süd", "country": "CH"}],
    "patients": [
        {"centre": "007", "enrolled_on": "2025-03-04"},
        {"centre": "Zürich Süd", "enrolled_on": "2025-01-20"},
    ],
}


def dated(*texts):
    return "site;randomised\n" + "".join(f"A;{text}\n" for text in texts)


def days(*contents, **options):
    return [patient["enrolled_on"] for patient in patients(*contents, as_of="2025-12-31", **options)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_encodings_and_delimiters(encoding, delimiter):
    result = imported(CLEAN.replace(",", delimiter).replace("\n", "\r\n").encode(encoding))
    assert result["trial"] == TRIAL
    assert warning_codes(result) == ({"encoding_guessed"} if encoding == "cp1252" else set())


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Москва, городская больница", "Санкт-Петербург"], "cp1251"),
        (["Szpital w Łodzi", "Gdańsk Śródmieście", "Wrocław, oddział główny"], "cp1250"),
        (["東京大学医学部附属病院", "大阪のクリニック"], "cp932"),
    ],
)
def test_other_code_pages_are_detected(names, encoding):
    content = "site;randomised\n" + "".join(f"{name};2025-01-20\n" for name in names)
    assert [centre["id"] for centre in centres(content.encode(encoding))] == names


def test_the_caller_can_name_the_code_page():
    content = CLEAN.replace("Zürich Süd", "Plzeň").encode("cp1250")
    result = imported(content, encoding="windows-1250")
    assert (result["trial"]["centres"][1]["id"], result["warnings"]) == ("Plzeň", [])
    assert refused(content, encoding="punycode").field == ("encoding",)


def test_one_windows_byte_does_not_spoil_a_utf8_file():
    content = CLEAN.encode() + "Kraków,PL,2025-01-21\n".encode() + "Genève,CH,2025-01-22".encode("cp1252")
    assert [centre["id"] for centre in centres(content)] == ["007", "Zürich Süd", "Kraków", "Genève"]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("Site,Country,Randomised", " SITE , country,Date of RANDOMIZATION (dd/mm/yyyy)"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n"),
        "sep=,\n" + CLEAN,
        CLEAN.replace("007", '"=""007"""'),
        CLEAN + "EOF\n",
        CLEAN + "```\n",
    ],
)
def test_other_habits(content):
    assert imported(content)["trial"] == TRIAL


def test_every_row_that_is_not_data_is_reported():
    head, first, second = CLEAN.splitlines()
    result = imported(
        f"Recruitment by site\n\n{head}\n{first}\n,,\n{head}\n{second}\nTotal,,2\nSource: EDC\n"
    )
    assert result["trial"] == TRIAL
    assert result["report"]["tables"][0]["header_row"] == 3
    assert noted(result, "left_out") == {
        "title": [1],
        "empty": [2, 5],
        "headings": [6],
        "totals": [8],
        "note": [9],
    }


def test_a_centre_or_study_named_all_is_not_a_totals_row():
    assert len(patients("study,site,randomised\nALL,SUM,2025-01-20\nALL,ALL,2025-01-21\n")) == 2
    result = imported("site,enrolled\nA,2\nB,3\nAll,5\n", started_on="2025-01-01")
    assert (result["report"]["totals"]["enrolled"], warning_codes(result)) == (5, {"rows_left_out"})


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2025-03-04",
            "2025/3/4",
            "20250304",
            "04/03/2025",
            "4.3.25",
            "04-03-2025",
            "4 Mar 2025",
            "04MAR2025",
        ),
        *("March 4th, 2025", "4 März 2025", "04-Mar-25", "Tue, 4 March 2025", "45720", "45720.75"),
        *("2025-03-04T23:30:00-05:00", "04MAR2025:14:05:00", "04/03/2025 2:05 PM"),
    ],
)
def test_ways_of_writing_a_date(text):
    assert days(dated(text, "20/01/2025"))[0] == "2025-03-04"


def test_the_whole_column_settles_the_order():
    assert days(dated(*["04/03/2025"] * 500, "01/20/2025"))[0] == "2025-04-03"


def test_an_order_that_is_not_settled_is_refused_until_given():
    content = dated("01/01/2025", "04/03/2025")
    error = refused(content)
    assert error.field == ("date_order",)
    assert error.message.startswith("a, row 3, column “randomised”: “04/03/2025”")
    assert days(content, date_order="month-first")[1] == "2025-04-03"
    assert days(content, date_order="day-first")[1] == "2025-03-04"


def test_conflicting_orders_and_two_digit_years_first_are_refused():
    assert "has the month first" in refused(dated("20/01/2025", "01/20/2025")).message
    content = dated("25/01/20", "25/03/04")
    assert "year-first" in refused(content).message
    assert days(content, date_order="year-first") == ["2025-01-20", "2025-03-04"]


@pytest.mark.parametrize("text", ["2025-02-30", "2025-03", "UN MAR 2025", "soon", "1900-01-01", "#REF!"])
def test_a_cell_that_is_no_date_is_refused_or_reported(text):
    content = dated("2025-01-20", text, "2025-01-21")
    assert refused(content).message.startswith(f"a, row 3: “{text}” in column “randomised” is not")
    result = imported(content, faulty_rows="leave-out")
    assert (len(result["trial"]["patients"]), noted(result, "left_out")) == (2, {"unreadable_date": [3]})
    assert "rows_left_out" in warning_codes(result)


def test_when_every_row_is_left_out_the_refusal_says_why():
    assert "not hold a whole date" in refused(dated("2025-03"), faulty_rows="leave-out", as_of=None).message


def test_rows_whose_cells_have_slipped_are_refused():
    assert "row 4: It has more cells" in refused(CLEAN + "St Mary, London,GB,2025-01-21\n").message
    assert (
        "row 4 has a quotation mark" in refused(CLEAN + '"St Mary,GB,2025-01-21\nB,GB,2025-01-22\n').message
    )
