"""The page in Chromium, from files to a forecast."""

from datetime import date

import pytest
from playwright.sync_api import expect

from tests.service.web.using import (
    HEADLINE,
    KEY,
    choose_files,
    column,
    downloaded,
    in_words,
    load_example,
    look_at_every_chart,
    region,
)

PATIENTS = "site,randomised\n" + "".join(f"S{n % 3},2025-0{1 + n // 4}-{10 + n % 4}\n" for n in range(20))


def test_the_example_gives_the_services_answer_with_its_charts_table_and_report(page, server):
    _, result = load_example(page, server.url)
    answer, completion = region(page, "Forecast"), result["completion"]
    median, chance = date.fromisoformat(completion["median_on"]), completion["probability_by_deadline"]
    headline = f"Most likely {in_words(median)}; {chance:.0%} chance of making the deadline"
    expect(answer.get_by_role("heading")).to_have_text(headline)

    chart = answer.locator("svg")
    expect(chart).to_contain_text("Target 600")
    box = chart.bounding_box()
    chart.hover(position={"x": box["width"] * 0.8, "y": 100})
    tooltip = answer.get_by_role("tooltip")
    expect(tooltip).to_contain_text("90% interval")
    read = dict(
        zip(tooltip.locator("span").all_inner_texts(), tooltip.locator("b").all_inner_texts(), strict=True)
    )
    point = next(
        each for each in result["curve"] if in_words(date.fromisoformat(each["date"])) == read["Date"]
    )
    low, _, middle, _, high = (f"{each['value']:,}" for each in point["quantiles"])
    assert (read["Median"], read["90% interval"]) == (middle, f"{low} to {high}")
    look_at_every_chart(answer)

    centres = page.get_by_role("table", name="Centres", exact=True)
    counts = sorted(centre["enrolled"] for centre in result["centres"])
    for order in (counts, counts[::-1]):
        centres.get_by_role("button", name="Enrolled").click()
        assert [int(text) for text in column(centres, 3)] == order

    report = downloaded(page, page.get_by_role("button", name="Download the report"))
    assert f"<h1>{headline}</h1>" in report.decode()


def test_columns_that_are_not_recognised_can_be_chosen(page, server):
    page.goto(server.url)
    choose_files(page, odd="Haus;Wann\n<img src=x>;03/02/2025\nB;05/03/2025\nB;soon\nB;06/04/2025\n")
    alert = page.get_by_role("alert")
    expect(alert).to_contain_text("No column was recognised")
    expect(page.get_by_role("button", name="Forecast")).to_be_hidden()

    table = page.get_by_role("group", name="odd.csv")
    with page.expect_response("**/import/columns"):
        table.get_by_label("Centre", exact=True).select_option("Haus")
    table.get_by_label("Enrolment (randomisation) date").select_option("Wann")
    expect(page.get_by_label("Read 04/03/2025 as")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Read 04/03/2025 as").select_option("day-first")
    expect(alert).to_contain_text("row 4")
    page.get_by_label("Unreadable rows").select_option("leave-out")
    expect(page.get_by_role("status")).to_have_text("2 centres · 3 enrolled · data to 6 April 2025")
    expect(page.get_by_role("list", name="Rows left out")).to_contain_text("row 4")

    page.get_by_role("spinbutton", name="Target").fill("30")
    page.get_by_role("button", name="Forecast").click()
    expect(region(page, "Forecast").get_by_role("list", name="Warnings")).to_contain_text(
        "rows were left out"
    )
    assert "<img src=x>" in column(page.get_by_role("table", name="Centres", exact=True), 0)


def test_a_forecast_goes_when_its_data_change(page, server):
    page.goto(server.url)
    files = page.evaluate_handle(
        "text => { const d = new DataTransfer(); d.items.add(new File([text], 'patients.csv')); return d }",
        PATIENTS,
    )
    page.locator("#dropzone").dispatch_event("drop", {"dataTransfer": files})
    page.get_by_role("spinbutton", name="Target").fill("60")
    page.locator("#question").get_by_label("Deadline").fill("2205-01-01")
    page.get_by_role("button", name="Forecast").click()
    expect(page.get_by_role("alert")).to_contain_text("Deadline: ")
    page.locator("#question").get_by_label("Deadline").fill("2026-01-01")
    page.keyboard.press("Enter")
    expect(region(page, "Forecast")).to_contain_text("20 of 60")

    choose_files(
        page, "Add a file", sites="site,opened\nS0,2025-01-02\nS1,2025-01-02\nS2,2025-01-02\nS3,2025-08-01\n"
    )
    expect(page.get_by_role("status")).to_contain_text("4 centres · 20 enrolled")
    expect(region(page, "Forecast")).to_have_count(0)


def test_it_works_by_keyboard_at_phone_width(page, server):
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto(server.url)

    def tab_to(name):
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent") == name:
                return
        raise AssertionError(f"Tab does not reach {name}")

    tab_to("Load the example")
    page.keyboard.press("Enter")
    headline = region(page, "Forecast").get_by_role("heading")
    expect(headline).to_be_focused()
    expect(headline).to_be_in_viewport()
    tab_to("Enrolment")
    page.keyboard.press("ArrowRight")
    chart = page.get_by_role("tabpanel", name="Completion date").locator("svg")
    expect(chart).to_be_visible()
    assert 280 < chart.bounding_box()["width"] < 360
    tab_to("Country")
    page.keyboard.press("Space")
    assert column(page.get_by_role("table", name="Centres", exact=True), 1)[0] == "Canada"
    page.get_by_text("Check how the files were read").click()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.slow
def test_a_key_is_asked_for_once_and_serves_for_jobs_too(page, guarded):
    page.goto(guarded.url)
    page.get_by_role("button", name="Load the example").click()
    dialog = page.get_by_role("dialog")
    for reason, key in [("needs an API key", "not-the-right-one"), ("did not accept", KEY)]:
        expect(dialog).to_contain_text(reason)
        dialog.get_by_label("Key or access token").fill(key)
        page.keyboard.press("Enter")
    expect(region(page, "Forecast").get_by_role("heading")).to_have_text(HEADLINE)
    expect(region(page, "Forecast").locator("svg")).to_be_visible()
    assert page.evaluate("localStorage.length + sessionStorage.length + document.cookie.length") == 0

    with page.expect_response("**/events-forecast") as exchange:
        page.get_by_role("tab", name="Events").click()
    assert exchange.value.status == 202
    expect(region(page, "Further questions").get_by_text("Target 250")).to_be_visible()
