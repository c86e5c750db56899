"""<enrolcast-chart>, on the example page and on a portal at another origin."""

import json

import pytest
from playwright.sync_api import expect

from enrolcast_service.contract.views import VEGA_LITE
from tests.service.web.using import KEY
from tests.support import ROOT

REQUEST = json.loads((ROOT / "examples/forecast.json").read_text())


@pytest.mark.slow
def test_the_example_page_draws_both_charts(page, server):
    page.goto(f"{server.url}/web/embed-example.html")
    charts = page.locator("enrolcast-chart")
    expect(charts.first.locator("svg")).to_contain_text("Target 160")
    expect(charts.last.locator("svg")).to_contain_text("Chance of having reached the target")


@pytest.mark.slow
def test_a_portal_embeds_a_stored_chart_or_calls_with_a_token(page, portal, guarded):
    with guarded.client(headers={"X-API-Key": KEY, "Accept": VEGA_LITE}) as backend:
        portal.pages["/chart.json"] = backend.post("/forecast", json=REQUEST).text
    policy = f"default-src 'self'; script-src 'nonce-own' {guarded.url}; connect-src 'self' {guarded.url}"
    portal.pages["/"] = f"""<!doctype html>
        <meta http-equiv="Content-Security-Policy" content="{policy}">
        <enrolcast-chart id="stored" src="/chart.json"></enrolcast-chart>
        <enrolcast-chart id="live"></enrolcast-chart>
        <script nonce="own">live.request = {json.dumps(REQUEST | {"target": 700})}</script>
        <script type="module" src="{guarded.url}/web/embed.js"></script>"""
    page.goto(portal.url)
    expect(page.locator("#stored svg")).to_contain_text("Target 600")
    expect(page.locator("#live").get_by_role("alert")).to_contain_text("Send a key")
    page.evaluate("key => { live.token = key }", KEY)
    expect(page.locator("#live svg")).to_contain_text("Target 700")
