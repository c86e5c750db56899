"""A trial manager's job in May, and again in June from the work that she saved."""

import io

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.service.web import osprey
from tests.service.web.osprey import JUNE, MAY
from tests.service.web.using import (
    FOR_PROGRAMS,
    answer_to,
    button,
    choose_files,
    column,
    downloaded,
    fill_in,
    headline,
    in_short,
    in_words,
    region,
    settle,
)
from tests.support import ROOT, answer

FORMAT_1 = ROOT / "tests/released/work/format-1"
PLAN = [("2024-03-01", 0, 0), ("2025-03-01", 150, 14), ("2026-03-01", 360, 14)]
STORED = "async () => JSON.stringify([{...localStorage}, {...sessionStorage}, await indexedDB.databases()])"


def expected(client, day, route="/forecast", **more):
    """The service's answer to a request that owes nothing to the page."""
    trial = osprey.document(day) | {"further_centres": [{"count": 3}]}
    return answer(client.post(route, json={"trial": trial, "target": 360, "deadline": "2026-06-30"} | more))


def in_a_sentence(result):
    done = result["completion"]
    chance = f"{done['probability_by_deadline']:.0%}"
    return f"Most likely {in_words(done['median_on'])}; {chance} chance of making the deadline"


def behind(day):
    planned = 150 + 210 * (day - MAY.replace(month=3, day=1)).days / 365
    return f"{round(planned - len(osprey.enrolled(day)))} patients behind plan"


def do_may(page, client):
    """Returns the saved work."""
    choose_files(page, "Choose files", osprey.export(MAY))
    questions = page.get_by_role("form", name="Questions about the files")
    for asked, given in [("Which is the centre", "Haus"), ("Code 7", "Screen failure")]:
        questions.get_by_role("group", name=asked).get_by_label(given).check()
        expect(page.get_by_role("alert")).to_have_count(0)
        button(questions, "Continue").click()
    expect(button(page, "Forecast")).to_be_visible()
    fill_in(page, {"Data run to": MAY})
    count = len(osprey.enrolled(MAY))
    expect(region(page, "The trial")).to_contain_text("data to 31 May 2025")
    expect(region(page, "The trial")).to_contain_text(f"{count + 5} rows read = {count} enrolled")
    fill_in(page, {"Trial name": "OSPREY", "Target, in patients": 360, "Deadline": "2026-06-30"})
    request, _ = answer_to(page, "/forecast", button(page, "Forecast").click)
    assert request["trial"]["centres_complete"] is False

    expect(region(page, "Forecast")).to_contain_text("How many centres are planned in all?")
    fill_in(page, {"Centres planned in all": 14})
    button(page, "Use this").click()
    expect(headline(page)).to_have_text(in_a_sentence(expected(client, MAY)))
    expect(region(page, "Centres that need attention").get_by_role("listitem").first).to_contain_text(
        osprey.SILENT
    )

    plan = region(page, "Against plan")
    for at, (day, patients, centres) in enumerate(PLAN, 1):
        button(plan, "Add a date").click()
        point = {"By": day, "Patients in all": patients, "Centres open": centres}
        fill_in(plan.get_by_role("group", name=f"Plan point {at}"), point)
    page.keyboard.press("Enter")
    expect(plan).to_contain_text(behind(MAY))
    expect(plan).to_contain_text("Centres opened1114 planned by now")

    rescue = region(page, "Rescue scenarios")
    starters = rescue.get_by_role("group", name="Try a scenario")
    button(starters, "Lift rates").click()
    fill_in(rescue, {"Name": "Advertise", "Lift rates by, in %": 30, "From": "2025-06-15", "Where": "Spain"})
    button(starters, "Move the deadline").click()
    expect(rescue.get_by_role("list", name="side by side").get_by_role("heading")).to_have_text(
        ["As it is", "Advertise", "Deadline 30 Sep 2026"]
    )

    further = region(page, "Further questions")
    further.get_by_role("tab", name="Cost").click()
    fill_in(further, {"Per patient randomised": 1000})
    page.keyboard.press("Enter")
    expect(further).to_contain_text(f"About {(360 - count) * 1000:,} to finish")
    name, saved = downloaded(page, button(page, "Save"))
    assert name == "OSPREY.enrolcast.json"
    return saved.decode()


def check_june(page, client):
    """With May's work and June's export open, nothing but the export's day has to be typed."""
    expect(headline(page)).to_be_visible()
    fill_in(page, {"Data run to": JUNE})
    expect(region(page, "The trial")).to_contain_text("data to 30 June 2025")
    expect(region(page, "The trial")).to_contain_text("6 screen failures")
    result = expected(client, JUNE, compare_with=str(MAY))
    expect(headline(page)).to_have_text(in_a_sentence(result))
    expect(region(page, "Against plan")).to_contain_text(behind(JUNE))

    change = region(page, "What changed")
    expect(change.get_by_role("heading", level=3)).to_contain_text("since 31 May 2025")
    since = len(osprey.enrolled(JUNE)) - len(osprey.enrolled(MAY))
    expect(change.get_by_role("definition").first).to_contain_text(str(since))
    expect(change).to_contain_text(f"was {in_short(expected(client, MAY)['completion']['median_on'])}")
    change.get_by_text("What was said each time").click()
    assert column(change.get_by_role("table", name="Earlier"), "Data run to") == [
        "30 Jun 2025",
        "31 May 2025",
    ]

    lift = {"start": "2025-07-01", "factor": 1.3, "countries": ["Spain"]}
    scenarios = [{"name": "a", "rate_changes": [lift]}, {"name": "b", "deadline": "2026-09-30"}]
    lifted, later = (
        each["completion"] for each in expected(client, JUNE, "/what-if", scenarios=scenarios)["scenarios"]
    )
    rescue = region(page, "Rescue scenarios")
    tiles = rescue.get_by_role("list", name="side by side").get_by_role("listitem")
    expect(tiles.nth(1)).to_contain_text(f"Advertise{in_short(lifted['median_on'])}")
    expect(tiles.nth(2)).to_contain_text(f"{later['probability_by_deadline']:.0%} by 30 Sep 2026")
    expect(rescue).to_contain_text("moved on to 1 July 2025")
    return result


def test_the_monthly_job_over_two_months(page, server, client):
    page.goto(server.url)
    saved = do_may(page, client)
    settle(page)
    stored = page.evaluate(STORED)
    assert "OSPREY" in stored
    for kept in (stored, saved):
        assert str(osprey.PATIENTS[20][0]) not in kept
        assert "enrolcast-files" not in kept

    # June is on another computer.
    page.evaluate("localStorage.clear(), sessionStorage.clear()")
    page.reload()
    choose_files(page, "Open", {"OSPREY.enrolcast.json": saved})
    expect(region(page, "The trial")).to_contain_text("OSPREY was last forecast from data to 31 May 2025")
    choose_files(page, "Choose files", osprey.export(JUNE))
    result = check_june(page, client)

    name, report = downloaded(page, button(page, "Steering report"))
    assert name == "OSPREY-steering-report-2025-06-30.html"
    for words in (
        "OSPREY",
        in_a_sentence(result),
        "31 May 2025",
        "Advertise",
        "Expected cost",
        osprey.SILENT,
    ):
        assert words in report.decode()
    book = openpyxl.load_workbook(io.BytesIO(downloaded(page, button(page, "Excel workbook"))[1]))
    cells = {str(cell) for sheet in book for row in sheet.values for cell in row if cell is not None}
    assert {"Advertise", f"{result['completion']['median_on']} 00:00:00"} <= cells
    assert [cell for cell in cells if FOR_PROGRAMS.search(cell)] == []


@pytest.mark.slow
def test_work_saved_in_format_1_opens(page, server, client):
    page.goto(server.url)
    saved = {"osprey.enrolcast.json": (FORMAT_1 / "osprey.enrolcast.json").read_text()}
    choose_files(page, "Choose files", saved | osprey.export(JUNE))
    check_june(page, client)
    expect(page.get_by_label("Include cost")).to_be_checked()

    planned, _ = answer_to(page, "/forecast", page.get_by_role("link", name="Planned trial").click)
    trial = planned["trial"]
    assert [(each["count"], each["idle_share"]) for each in trial["further_centres"]] == [(6, 0), (4, 0.25)]
    assert (trial["screening"], trial["country_caps"]) == (
        {"days": 14, "pass_probability": 0.8},
        {"France": 80},
    )
    assert (trial["rate_changes"][0]["factor"], planned["target"]) == (0.5, 100)


@pytest.mark.slow
def test_format_1_keeps_a_site_list_a_chosen_column_and_every_kind_of_scenario(page, server):
    page.goto(server.url)
    saved = {"wren.enrolcast.json": (FORMAT_1 / "wren.enrolcast.json").read_text()}
    rows = "".join(f"P{n},S{n % 3},2025-01-{10 + n},2025-02-{1 + n:02}\n" for n in range(19))
    files = saved | {"wren-2.csv": f"Subject,Site,Randomised,Wann\n{rows}"}
    request, _ = answer_to(page, "/what-if", lambda: choose_files(page, "Open", files))
    assert request["trial"]["patients"][0] == {"centre": "S0", "enrolled_on": "2025-02-01"}
    assert request["trial"]["centres"][3] == {
        "id": "S3",
        "country": "Spain",
        "opened_on": "2025-08-01",
        "target": 9,
    }
    assert (request["model"], request["target"]) == ({"rates": "constant"}, 60)
    kinds = ["add", "rate_changes", "pause", "close", "target", "deadline"]
    assert [set(each) - {"name"} for each in request["scenarios"]] == [{kind} for kind in kinds]
    assert column(page.get_by_role("table", name="Milestones"), "Patients") == ["25", "40", "60"]
