import html
import io
import json
import re
from datetime import date, datetime

import openpyxl
import pytest

from enrolcast_service.charts.wording import long_date
from enrolcast_service.contract.views import HTML, XLSX
from enrolcast_service.recruitment import examples
from enrolcast_service.recruitment.document import TrialDocument
from enrolcast_service.recruitment.views.report.plain import plain
from enrolcast_service.recruitment.views.report.premises import premises
from tests.service.jobs import following
from tests.service.web.conftest import browser  # noqa: F401
from tests.support import answer, refusal

ODD = ["=1+1", "<b>007</b>", "https://example.org"]
TRIAL = json.loads(
    json.dumps(examples.TRIAL_WITH_ROWS)
    .replace("FR-01", ODD[0])
    .replace("FR-02", ODD[1])
    .replace("ES-01", ODD[2])
)
TRIAL["name"] = "<i>ACME</i>"
TRIAL["centres"] = [each | {"planned_on": "2024-10-01", "target": 18} for each in TRIAL["centres"]]
FORECAST = {"trial": TRIAL, "target": 120, "deadline": "2026-06-30"}
SCENARIOS = [
    {
        "name": "@later",
        "deadline": "2026-12-31",
        "pause": [{"countries": ["ES"], "start": "2025-08-01", "end": "2025-08-31"}],
    }
]
EVENTS = {"target_events": 40, "time_to_event": {"median_days": 500}, "simulations": 200, "seed": 3}
COST = {"costs": {"per_randomised": 1000}, "budget": 80_000, "simulations": 200}
READ = {"code": "as_of_assumed", "message": "Quiet weeks go unseen: set `as_of` to the day of the export."}
REQUEST = FORECAST | {
    "compare_with": "2025-03-31",
    "milestones": [20, 90],
    "scenarios": SCENARIOS,
    "events": EVENTS,
    "cost": COST,
    "import_warnings": [READ],
}


@pytest.fixture(scope="module")
def result(client):
    return answer(client.post("/report", json=REQUEST))


def form(client, media_type):
    response = client.post("/report", json=REQUEST, headers={"Accept": media_type})
    assert response.status_code == 200, response.text
    return response


def test_each_part_is_its_own_routes_answer(client, result):
    for part, route, request in [
        ("forecast", "/forecast", FORECAST | {"compare_with": "2025-03-31", "milestones": [20, 90]}),
        ("what_if", "/what-if", FORECAST | {"scenarios": SCENARIOS}),
        ("events", "/events-forecast", {"trial": TRIAL, "target": 120} | EVENTS),
        ("cost", "/cost-forecast", FORECAST | COST),
    ]:
        assert result[part] == answer(client.post(route, json=request))
    assert result["warnings"][0] == READ


def test_a_fault_points_into_its_part(client):
    request = FORECAST | {"cost": COST | {"country_costs": {"XX": {}}}}
    assert list(refusal(client.post("/report", json=request))) == ["/cost/country_costs/XX"]
    assert list(refusal(client.post("/report", json=FORECAST | {"events": {}}))) == ["/events/target_events"]


def test_the_page_has_every_section_and_no_field_names(client, result):
    page = form(client, HTML).text
    assert re.findall("<h2>(.*)</h2>", page) == [
        "Before you rely on this", "Against plan", "What has changed since 31 March 2025",
        "Centres that need attention", "Countries", "Scenarios", "Events", "Cost",
        "When the target is reached", "Centres", "Method",
    ]  # fmt: skip
    assert not re.search("<script|<link|<i>|<b>007", page)
    text = html.unescape(re.sub("<[^>]*>", " ", page.partition("<body>")[2]))
    median = date.fromisoformat(result["forecast"]["completion"]["median_on"])
    for words in (
        "<i>ACME</i>",
        long_date(median),
        "Quiet weeks go unseen.",
        "pause the centres in ES",
        "75,000",
    ):
        assert words in text
    assert not re.findall(r"`|[a-z]_[a-z]|\s/[a-z]|null", text)


def test_the_workbook_has_real_dates_rounded_numbers_and_text_as_text(client, result):
    content = form(client, XLSX).content
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert {"Summary", "Forecast", "Months", "Countries", "Centres", "Scenarios", "Events", "Cost"} <= set(
        book.sheetnames
    )
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]
    assert {cell.data_type for cell in cells} == {"s", "n", "d"}
    assert all(round(cell.value, 4) == cell.value for cell in cells if cell.data_type == "n")
    assert not any(cell.hyperlink and cell.hyperlink.target for cell in cells)
    heading, *rows = book["Centres"].values
    for row, centre in zip(rows, result["forecast"]["centres"], strict=True):
        row = dict(zip(heading, row, strict=True))
        assert (row["Centre"], row["Patients a month"]) == (
            centre["id"],
            round(centre["rate_per_month"]["estimate"], 2),
        )
    heading, _, later = book["Scenarios"].values
    assert (later[0], later[heading.index("Deadline")]) == ("@later", datetime(2026, 12, 31))
    assert form(client, XLSX).content == content


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("No patient has `lost_on`. Give `time_to_loss` if some will be.", "No patient has a date of loss."),
        (
            "Left out: 3 with no `last_seen_on` by `as_of`.",
            "Left out: 3 with no date last seen by the cut-off date.",
        ),
        (
            "Nine wait, whom only /dropout-forecast counts.",
            "Nine wait, whom only the dropout forecast counts.",
        ),
        ("It stood still. If it was a halt, list it in `pauses`.", "It stood still."),
        ("Silent: St_Olav/North. Check the dates.", "Silent: St_Olav/North. Check the dates."),
    ],
)
def test_warnings_lose_what_only_a_program_can_use(message, words):
    assert plain(message) == words


def test_the_forecasts_premises_are_put_in_words():
    trial = TrialDocument.model_validate(
        {
            "as_of": "2025-06-30",
            "further_centres": [{"count": 8, "country": "PL", "idle_share": 0.1}],
            "rate_changes": [{"start": "2025-09-01", "factor": 1.2}],
            "screening": {"pass_probability": 0.7},
        }
    )
    assert list(premises(trial)) == [
        "Centres to come: 8 in PL, 10% of them idle.",
        "Known changes: raise rates by 20% at all centres from 1 September 2025.",
        "Screening as planned: 70% pass.",
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "more", [{}, {"events": EVENTS, "cost": COST}], ids=["nothing-simulated", "two-studies"]
)
def test_as_a_job_it_gives_the_same_report(client, more):
    location = following.submit(client, "/report", FORECAST | more)
    assert following.result(client, location) == answer(client.post("/report", json=FORECAST | more))
    assert client.get(f"{location}/result", headers={"Accept": XLSX}).content.startswith(b"PK")


@pytest.mark.slow
def test_nothing_runs_off_the_paper(client, browser):  # noqa: F811
    """With long names, at the width that the margins leave of A4, which is narrower than Letter."""
    text = (
        json.dumps(REQUEST | {"target": 120_000})
        .replace("FR-03", "Universitätsklinikum" * 4)
        .replace("@later", "Much later " * 15)
    )
    request = json.loads(text.replace('"FR"', '"United Kingdom"').replace('"DE"', '"Netherlands"'))
    tab = browser.new_page(viewport={"width": round(178 / 25.4 * 96), "height": 1000})
    tab.emulate_media(media="print")
    tab.set_content(client.post("/report", json=request, headers={"Accept": HTML}).text)
    off_the_edge = "each => each.getBoundingClientRect().right > innerWidth + 1"
    too_wide = f"[...document.querySelectorAll('main *')].filter({off_the_edge})"
    assert tab.evaluate(f"{too_wide}.map(each => each.ariaLabel ?? each.tagName)") == []
    assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
