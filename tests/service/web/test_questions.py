"""The tabs under a forecast, and the page for a planned trial."""

from datetime import date

import pytest
from playwright.sync_api import expect

from tests.service.web.using import in_words, load_example, look_at_every_chart, region


def median(result):
    return in_words(date.fromisoformat(result["completion"]["median_on"]))


@pytest.mark.slow
def test_each_further_question_shows_its_routes_answer(page, server):
    answers = {}
    page.on("response", lambda each: each.request.method == "POST" and answers.setdefault(each.url, each))
    forecast, _ = load_example(page, server.url)
    further = region(page, "Further questions")

    def ask(label, route):
        further.get_by_role("tab", name=label, exact=True).first.click()
        panel = further.get_by_role("tabpanel", name=label, exact=True).first
        expect(panel.locator(".headline, [role=alert]")).to_be_visible()
        assert panel.get_by_role("alert").all_inner_texts() == []
        look_at_every_chart(panel)
        exchange = answers[server.url + route]
        assert exchange.request.post_data_json["trial"] == forecast["trial"]
        return panel, exchange.request.post_data_json, exchange.json()

    panel, request, result = ask("How many more centres?", "/add-centres")
    assert (request["probability"], request["deadline"]) == (0.9, forecast["deadline"])
    expect(panel.get_by_role("heading")).to_contain_text(f"Open {result['centres_needed']} more centre")

    panel, _, result = ask("Back-test", "/backtest")
    held = [each["adaptive"]["covered"] for cut in result["cuts"] for each in cut["forecasts"]]
    expect(panel.get_by_role("heading")).to_contain_text(f"in {sum(held)} of {len(held)} past forecasts")

    panel, _, result = ask("Cost", "/cost-forecast")
    mean = float(f"{result['cost']['mean']:.3g}")
    expect(panel.get_by_role("heading")).to_contain_text(f"About {mean:,.0f} to finish")

    panel, _, result = ask("Screening", "/dropout-forecast")
    expect(panel.get_by_role("heading")).to_contain_text(median(result))
    expect(panel).to_contain_text(f"{result['screening']['pass_probability']['estimate']:.0%}")

    panel, request, result = ask("Events", "/events-forecast")
    assert request["target"] == forecast["target"]
    expect(panel.get_by_role("heading")).to_have_text(f"Most likely {median(result)}")


def test_a_planned_trial_is_forecast_from_its_groups_of_centres(page, server):
    past, _ = load_example(page, server.url)
    page.get_by_role("link", name="Planned trial").click()
    plan = region(page, "The plan")
    plan.get_by_role("button", name="Add a group").click()
    groups = plan.get_by_role("group").all()
    for group, values in zip(groups, [("FR", "3", "1.5"), ("DE", "2", "")], strict=True):
        labels = ["Country", "Centres", "Patients a month", "Opening from", "Opening until"]
        for label, value in zip(labels, [*values, "2027-01-01", "2027-03-31"], strict=True):
            group.get_by_label(label, exact=True).fill(value)
    plan.get_by_label("Target, in patients").fill("100")
    plan.get_by_role("button", name="Forecast").click()
    expect(page.get_by_role("alert")).to_contain_text("Group 2: give the patients a month")

    plan.get_by_label("Learn rates").check()
    groups[1].get_by_label("Ids of those").fill("DE-01")
    with page.expect_response("**/feasibility") as exchange:
        plan.get_by_role("button", name="Forecast").click()
    request, result = exchange.value.request.post_data_json, exchange.value.json()
    assert (request["trial"]["as_of"], request["history"]) == ("2026-12-31", [past["trial"]])
    assert list(request["centre_rates"].values()) == [1.5] * 3
    assert [centre["shared"] for centre in result["centres"]] == [False, False, False, True, False]
    expect(region(page, "Forecast").get_by_role("heading")).to_have_text(f"Most likely {median(result)}")
    look_at_every_chart(page.locator("#feasibility"))
