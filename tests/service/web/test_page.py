"""The page in Chromium, from files to a forecast."""

import json

import pytest
from playwright.sync_api import expect

from tests.service.web.using import (
    HEADLINE,
    KEY,
    answer_to,
    assert_fit_to_use,
    button,
    choose_files,
    column,
    downloaded,
    fill_in,
    headline,
    in_short,
    in_words,
    load_example,
    look_at_every_chart,
    region,
    settle,
    unfold_everything,
)

PATIENTS = "site,randomised\n" + "".join(f"S{n % 3},2025-0{1 + n // 4}-{10 + n % 4}\n" for n in range(20))
SITES = "site,opened\nS0,2025-01-02\nS1,2025-01-02\nS2,2025-01-02\nS3,2025-08-01\n"


def forecast(page, url, files=None):
    page.goto(url)
    choose_files(page, "Choose files", files or {"patients.csv": PATIENTS})
    fill_in(page, {"Target, in patients": 60})
    page.keyboard.press("Enter")
    expect(region(page, "Forecast")).to_contain_text("20 of 60")


@pytest.mark.slow
def test_the_example_gives_the_services_answer_with_its_charts_and_tables(page, server):
    _, result = load_example(page, server.url)
    answer, completion = region(page, "Forecast"), result["completion"]
    median, chance = in_words(completion["median_on"]), completion["probability_by_deadline"]
    expect(headline(page)).to_have_text(f"Most likely {median}; {chance:.0%} chance of making the deadline")

    chart = answer.locator("svg")
    expect(chart).to_contain_text("Target 600")
    chart.hover(position={"x": chart.bounding_box()["width"] * 0.8, "y": 100})
    tooltip = answer.get_by_role("tooltip")
    expect(tooltip).to_contain_text("90% interval")
    read = dict(
        zip(tooltip.locator("span").all_inner_texts(), tooltip.locator("b").all_inner_texts(), strict=True)
    )
    point = next(each for each in result["curve"] if in_words(each["date"]) == read["Date"])
    low, _, middle, _, high = (f"{each['value']:,}" for each in point["quantiles"])
    assert (read["Median"], read["90% interval"]) == (middle, f"{low} to {high}")

    expect(region(page, "Centres that need attention")).to_contain_text("No patient for 297 days")
    dates = column(page.get_by_role("table", name="Milestones"), "Most likely")
    assert dates[1:3] == [in_short(each["completion"]["median_on"]) for each in result["milestones"][1:]]

    page.get_by_role("tab", name="By centre", exact=True).click()
    button(page, "Show all 30").click()
    centres = page.get_by_role("table", name="Centres", exact=True)
    counts = sorted(centre["enrolled"] for centre in result["centres"])
    for order in (counts, counts[::-1]):
        centres.get_by_role("button", name="Enrolled").click()
        assert [int(text) for text in column(centres, "Enrolled")] == order
    unfold_everything(page)
    look_at_every_chart(page.locator("#running-page"))
    assert_fit_to_use(page)


def test_it_works_by_keyboard_at_phone_width(page, server):
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto(server.url)

    def tab_to(name):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent") == name:
                return
        raise AssertionError(f"Tab does not reach {name}")

    tab_to("Load the example")
    page.keyboard.press("Enter")
    expect(headline(page)).to_be_focused()
    expect(headline(page)).to_be_in_viewport()
    tab_to("Enrolment")
    page.keyboard.press("ArrowRight")
    chart = page.get_by_role("tabpanel", name="Completion date", exact=True).locator("svg")
    expect(chart).to_be_visible()
    assert 280 < chart.bounding_box()["width"] < 360
    tab_to("Enrolled")
    page.keyboard.press("Space")
    assert column(page.get_by_role("table", name="Countries"), "Country")[-1] == "Germany"
    page.get_by_role("tab", name="By centre", exact=True).click()
    assert_fit_to_use(page)


@pytest.mark.slow
def test_no_chart_or_form_is_clipped_at_phone_width(page, server):
    page.set_viewport_size({"width": 360, "height": 640})
    load_example(page, server.url)
    page.get_by_role("tab", name="Chart of countries").click()
    settle(page)
    unfold_everything(page)
    look_at_every_chart(page.locator("#running-page"))
    assert_fit_to_use(page)


def test_an_edit_marks_every_answer_stale_at_once_and_holds_the_report(page, server):
    forecast(page, server.url)
    report, notice = button(page, "Steering report"), page.get_by_text("The inputs have changed")
    expect(report).to_be_enabled()
    for target, stale in [(70, True), (60, False), ("", True), (80, True)]:
        fill_in(page, {"Target, in patients": target})
        # Read once and not waited for, since "at once" is the point.
        assert (notice.is_visible(), report.is_disabled(), button(page, "Chart as PNG").is_disabled()) == (
            stale,
        ) * 3
        assert page.locator(".result:not(.stale):not(:empty)").count() == 0 or not stale
    button(page, "Update").click()
    expect(region(page, "Forecast")).to_contain_text("20 of 80")
    expect(report).to_be_enabled()

    fill_in(page, {"Compare with": "2025-03-31"})
    assert (page.locator(".stale").count(), report.is_disabled()) == (1, True)
    button(page, "Update").click()
    expect(region(page, "What changed")).to_contain_text("ince 31 March 2025")
    with page.expect_request("**/report") as sent:
        report.click()
    assert (sent.value.post_data_json["target"], sent.value.post_data_json["compare_with"]) == (
        80,
        "2025-03-31",
    )


@pytest.mark.slow
def test_a_refusal_names_the_field_and_a_forecast_follows_its_data(page, server):
    page.goto(server.url)
    assert_fit_to_use(page)
    files = page.evaluate_handle(
        "text => { const d = new DataTransfer(); d.items.add(new File([text], 'patients.csv')); return d }",
        PATIENTS,
    )
    page.locator(".dropzone").dispatch_event("drop", {"dataTransfer": files})
    fill_in(page, {"Target, in patients": 60, "Deadline": "2205-01-01"})
    button(page, "Forecast").click()
    expect(page.get_by_role("alert")).to_contain_text("Deadline: ")
    fill_in(page, {"Deadline": "2025-05-20"})
    page.keyboard.press("Enter")
    expect(headline(page)).to_contain_text("under 1% chance")
    fill_in(page, {"Centres planned in all": 2})
    page.keyboard.press("Enter")
    expect(region(page, "Forecast")).to_contain_text("3 centres, more than the 2 planned")

    fill_in(page, {"Centres planned in all": ""})
    assert_fit_to_use(page)
    request, _ = answer_to(page, "/forecast", lambda: choose_files(page, "Add a file", {"sites.csv": SITES}))
    assert len(request["trial"]["centres"]) == 4
    expect(region(page, "Forecast")).to_contain_text("1 to come")
    expect(page.get_by_label("Centres planned in all")).to_be_hidden()


@pytest.mark.slow
def test_columns_that_are_not_recognised_can_be_chosen(page, server):
    page.goto(server.url)
    rows = "Haus;Wann\n<img src=x>;03/02/2025\nB;05/03/2025\nB;soon\nB;06/04/2025\n"
    choose_files(page, "Choose files", {"odd.csv": rows})
    settle(page)
    expect(button(page, "Forecast")).to_be_hidden()

    unfold_everything(page)
    table = page.get_by_role("group", name="odd.csv patient list").or_(
        page.get_by_role("group", name="odd.csv not used")
    )
    table.get_by_label("Centre", exact=True).select_option("Haus")
    settle(page)
    table.get_by_label("Enrolment (randomisation) date").select_option("Wann")
    settle(page)
    questions = page.get_by_role("form", name="Questions about the files")
    questions.get_by_role("radio").first.check()
    expect(page.get_by_role("alert")).to_have_count(0)
    assert_fit_to_use(page)
    button(questions, "Continue").click()
    expect(page.get_by_label("Read 04/03/2025 as")).to_have_value("day-first")
    expect(page.get_by_role("alert").or_(questions)).to_contain_text("soon")
    page.get_by_label("Unreadable rows").select_option("leave-out")
    expect(region(page, "The trial")).to_contain_text("2 centres · 3 enrolled · data to 6 April 2025")
    expect(page.get_by_role("list", name="Notes on the files")).to_contain_text("row 4")

    fill_in(page, {"Target, in patients": 30})
    button(page, "Forecast").click()
    expect(region(page, "Forecast").get_by_role("list", name="Warnings")).to_contain_text("row 4 left out")
    assert "<img src=x>" in column(page.get_by_role("table", name="Centres", exact=True), "Centre")


@pytest.mark.slow
def test_a_reload_keeps_the_work_and_keeps_the_files_only_if_asked(page, server):
    page.goto(server.url)
    choose_files(
        page, "Choose files", {"bare.csv": "".join(f"Subj-Q{n},Lyon,2025-01-1{n}\n" for n in range(5))}
    )
    expect(region(page, "The trial").get_by_role("listitem").first).to_contain_text("bare.csv")
    settle(page)
    assert "Subj-Q" not in page.evaluate("JSON.stringify({ ...localStorage })")
    forecast(page, server.url)
    page.reload()
    expect(region(page, "The trial")).to_contain_text("the target of 60")
    choose_files(page, "Choose files", {"patients.csv": PATIENTS})
    expect(region(page, "Forecast")).to_contain_text("20 of 60")
    assert page.evaluate("indexedDB.databases()") == []

    page.get_by_label("Keep these files").check()
    page.wait_for_function("import('/web/work/storage.js').then((each) => each.storedFiles())")
    page.reload()
    expect(region(page, "Forecast")).to_contain_text("20 of 60")
    button(page, "New").click()
    expect(button(page, "Load the example")).to_be_visible()
    page.wait_for_function("indexedDB.databases().then((all) => all.length === 0)")
    button(page, "Undo").click()
    expect(region(page, "Forecast")).to_contain_text("20 of 60")


@pytest.mark.slow
def test_a_fresh_export_takes_over_the_site_list_and_is_checked_against_the_last(page, server):
    forecast(page, server.url, {"patients.csv": PATIENTS, "sites.csv": SITES})
    fresh = {"later.csv": PATIENTS + "S1,2025-06-02\n"}
    request, _ = answer_to(page, "/forecast", lambda: choose_files(page, "Load a fresh export", fresh))
    assert [each["opened_on"] for each in request["trial"]["centres"]] == ["2025-01-02"] * 3 + ["2025-08-01"]
    warnings = region(page, "Forecast").get_by_role("list", name="Warnings")
    expect(warnings).to_contain_text("the one of 13 May 2025 is used")
    request, _ = answer_to(page, "/forecast", page.get_by_role("button", name="Remove Site list").click)
    assert request["trial"]["centres_complete"] is False

    other = "site,randomised\n" + "".join(f"T{n % 2},2025-07-1{n}\n" for n in range(8))
    choose_files(page, "Load a fresh export", {"other.csv": other})
    expect(warnings).to_contain_text("None of these centres was in the last export")
    expect(warnings).to_contain_text("8 enrolled, fewer than the 21 of 2 June 2025")


@pytest.mark.slow
def test_counts_by_month_and_a_plan_from_a_sheet_which_outlasts_it(page, server):
    months = "Month,Enrolled\n2025-01,3\n2025-02,5\n2025-03,4\n2025-04,8\n"
    forecast(page, server.url, {"months.csv": months})
    expect(page.get_by_label("Centres planned in all")).to_be_hidden()
    sheet = "Date,Planned patients\n2024-12-31,0\n2025-04-30,24\n2025-05-31,32\n2025-09-30,60\n"
    choose_files(page, "Load a sheet", {"plan.csv": sheet})
    plan = region(page, "Against plan")
    expect(plan).to_contain_text("4 patients behind plan")
    fill_in(plan.get_by_role("group", name="Plan point 3"), {"Patients in all": 10})
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("Plan point 3, Patients in all: The plan falls")
    fill_in(plan.get_by_role("group", name="Plan point 3"), {"Patients in all": 40})

    choose_files(page, "Load a fresh export", {"months.csv": months + "2025-05,6\n"})
    expect(plan).to_contain_text("14 patients behind plan")
    expect(region(page, "What changed")).to_contain_text("ince 30 April 2025")
    assert_fit_to_use(page)


@pytest.mark.slow
def test_a_straight_line_plan_for_bare_counts_starts_at_the_first_opening(page, server):
    page.goto(server.url)
    choose_files(
        page, "Choose files", {"counts.csv": "Site,Opened,Enrolled\nA,2025-01-01,12\nB,2025-02-01,8\n"}
    )
    expect(page.get_by_label("Data run to")).to_be_focused()
    fill_in(page, {"Data run to": "2025-04-10", "Target, in patients": 73, "Deadline": "2025-12-31"})
    page.keyboard.press("Enter")
    button(page, "Straight line to the target").click()
    # 100 of the 365 days have gone, so 20 of the 73 are due.
    expect(region(page, "Against plan")).to_contain_text("Enrolment is on plan")


@pytest.mark.slow
def test_a_choice_whose_column_has_gone_is_dropped_and_asked_again(page, server):
    def export(heading):
        rows = "".join(f"P{n},S{n % 3},2025-01-{1 + n:02}\n" for n in range(20))
        return {f"{heading}.csv": f"Subject,{heading},Randomised\n{rows}"}

    page.goto(server.url)
    for label, heading in [("Choose files", "Haus"), ("Load a fresh export", "Hof")]:
        choose_files(page, label, export(heading))
        questions = page.get_by_role("form", name="Questions about the files")
        questions.get_by_label(f"“{heading}”").check()
        button(questions, "Continue").click()
        fill_in(page, {"Target, in patients": 60})
    expect(region(page, "Forecast")).to_contain_text("no longer have the column “Haus”")


@pytest.mark.slow
def test_work_that_cannot_be_opened_is_refused_and_loses_nothing(page, server):
    forecast(page, server.url)
    saved = json.loads(downloaded(page, button(page, "Save"))[1])
    for text, cause in [
        (json.dumps(saved | {"version": 2}), "a later version"),
        (json.dumps(saved)[:90], "cut short"),
        (json.dumps(saved | {"running": {"plan": 3}}), "damaged"),
        (
            json.dumps(saved | {"running": {"scenarios": [{"changes": [{"kind": "x"}]}]}}),
            "damaged, at running, scenarios",
        ),
    ]:
        choose_files(page, "Open", {"trial.enrolcast.json": text})
        expect(page.get_by_role("alert")).to_contain_text(cause)
    expect(region(page, "Forecast")).to_contain_text("20 of 60")


@pytest.mark.slow
def test_a_key_is_asked_for_once_and_serves_for_jobs_too(page, guarded):
    page.goto(guarded.url)
    button(page, "Load the example").click()
    dialog = page.get_by_role("dialog")
    for reason, key in [("needs an API key", "not-the-right-one"), ("did not accept", KEY)]:
        expect(dialog).to_contain_text(reason)
        dialog.get_by_label("Key or access token").fill(key)
        page.keyboard.press("Enter")
    expect(headline(page)).to_have_text(HEADLINE)
    expect(region(page, "Forecast").locator("svg")).to_be_visible()
    assert KEY not in page.evaluate(
        "JSON.stringify([{ ...localStorage }, { ...sessionStorage }, document.cookie])"
    )

    with page.expect_response("**/events-forecast") as exchange:
        page.get_by_role("tab", name="Events").click()
    assert exchange.value.status == 202
    expect(region(page, "Further questions").get_by_text("Target 250")).to_be_visible()
    assert b"Events wanted" in downloaded(page, button(page, "Steering report"))[1]
