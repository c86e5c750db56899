"""The tabs under a forecast, and the page for a planned trial."""

import pytest
from playwright.sync_api import expect

from tests.service.web.using import (
    answer_to,
    assert_fit_to_use,
    button,
    downloaded,
    fill_in,
    headline,
    in_words,
    load_example,
    look_at_every_chart,
    region,
)


def median(result):
    return in_words(result["completion"]["median_on"])


@pytest.mark.slow
def test_each_further_question_shows_its_routes_answer(page, server):
    page.set_viewport_size({"width": 360, "height": 640})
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
        assert_fit_to_use(page)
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


def plan_a_trial(page, rates):
    page.get_by_role("link", name="Planned trial").click()
    plan = region(page, "The plan")
    button(plan, "Add a country").click()
    window = {"Opening from": "2027-01-01", "Opening until": "2027-03-31"}
    for at, (country, centres, rate) in enumerate(zip(["France", "Germany"], [6, 4], rates, strict=True), 1):
        values = {"Country": country, "Centres": centres, "Enrolled a month, each": rate, **window}
        fill_in(plan.get_by_role("group", name=f"Group {at}"), values)
    fill_in(plan, {"Target, in patients": 100, "Deadline": "2028-03-31"})
    return plan


@pytest.mark.slow
def test_a_planned_trial_has_screening_idle_sites_seasons_caps_and_the_same_questions(page, server):
    page.goto(server.url)
    plan = plan_a_trial(page, [1.5, 0.8])
    fill_in(plan.get_by_role("group", name="Group 2"), {"Idle, in %": 25, "Cap, each": 15})
    fill_in(plan, {"Screen failure, in %": 20, "Days of screening": 14})
    button(plan, "August dip").click()
    button(plan, "Cap a country").click()
    fill_in(plan.get_by_role("group", name="Country cap 1"), {"Country": "France", "Most patients": 80})
    request, result = answer_to(page, "/forecast", button(plan, "Forecast").click)
    window = {"opening_window": {"earliest": "2027-01-01", "latest": "2027-03-31"}}
    assert request["trial"] == {
        "as_of": "2026-12-31",
        "centres": [],
        "further_centres": [
            {"count": 6, "country": "France", "expected_rate_per_month": 1.5, "idle_share": 0, **window},
            {
                "count": 4,
                "country": "Germany",
                "expected_rate_per_month": 0.8,
                "idle_share": 0.25,
                "cap": 15,
                **window,
            },
        ],
        "screening": {"days": 14, "pass_probability": 0.8},
        "rate_changes": [{"start": "2026-08-01", "end": "2026-08-31", "factor": 0.5, "every_year": True}],
        "country_caps": {"France": 80},
    }
    expect(headline(page)).to_contain_text(f"Most likely {median(result)}")
    expect(region(page, "Forecast")).to_contain_text("About 125")
    look_at_every_chart(region(page, "Forecast"))

    rescue = region(page, "Rescue scenarios")
    button(rescue, "Drop a country or centre").click()
    fill_in(rescue, {"Drop": "Germany"})
    button(rescue, "Compare the scenarios").click()
    expect(rescue.get_by_role("listitem").nth(1)).to_contain_text("Without GermanyOut of reach0% by")

    further = region(page, "Further questions")
    expect(further.get_by_role("heading", level=3)).to_contain_text("centres")
    for tab, values, words in [
        ("Screening", {"Days in screening": 14}, "Most likely"),
        ("Events", {"Target, in events": 30, "Median days to event": 200}, "Most likely"),
        ("Cost", {"Per patient randomised": 1000}, "to finish"),
    ]:
        further.get_by_role("tab", name=tab).click()
        fill_in(further, values)
        page.keyboard.press("Enter")
        expect(further.locator(".headline, [role=alert]")).to_be_visible()
        assert words in further.locator(".headline, [role=alert]").inner_text()
        look_at_every_chart(further)
    assert median(result).encode() in downloaded(page, button(page, "Steering report"))[1]
    assert_fit_to_use(page)
    page.reload()
    expect(headline(page)).to_contain_text(f"Most likely {median(result)}")


@pytest.mark.slow
def test_a_planned_trial_learns_its_rates_from_a_past_one(page, server):
    past, _ = load_example(page, server.url)
    plan = plan_a_trial(page, [1.5, ""])
    button(plan, "Forecast").click()
    expect(page.get_by_role("alert")).to_contain_text("Group 2: give the patients a month")

    plan.get_by_label("Learn rates").check()
    plan.get_by_role("group", name="Group 2").get_by_label("Ids of those").fill("DE-01")
    request, result = answer_to(page, "/feasibility", button(plan, "Forecast").click)
    assert request["history"][0]["patients"] == past["trial"]["patients"]
    assert [group["count"] for group in request["trial"]["further_centres"]] == [6, 3]
    assert [centre["id"] for centre in result["centres"] if centre["shared"]] == ["DE-01"]
    expect(headline(page)).to_contain_text(f"Most likely {median(result)}")
    expect(region(page, "Further questions").get_by_role("heading", level=3)).to_contain_text("centres")
