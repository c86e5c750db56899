import base64
import csv
import io
import json
import re
from xml.etree import ElementTree

import pytest

from enrolcast_service.contract.views import CSV, HTML, PNG, SVG, VEGA_LITE
from tests.support import ROOT, answer, refusal

EXAMPLE = json.loads((ROOT / "examples/forecast.json").read_text())


def counts(*centres, **request):
    listed = [{"id": f"C{at}", "opened_on": "2025-01-01"} | centre for at, centre in enumerate(centres)]
    return {"trial": {"as_of": "2025-06-30", "centres": listed}, "target": 100} | request


def view(client, request, media_type, name=None, route="/forecast"):
    response = client.post(
        route, json=request, headers={"Accept": media_type}, params={"view": name} if name else {}
    )
    assert response.status_code == 200, response.text
    assert response.headers["content-type"].startswith(media_type)
    return response


def rows(client, request, name, route="/forecast"):
    return list(csv.DictReader(io.StringIO(view(client, request, CSV, name, route).text)))


def words(svg):
    """The texts of a picture, which must be well-formed and have every mark in a real place."""
    assert not re.search(rb"NaN|undefined|Infinity|\[object", svg)
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def pictures(report):
    return [base64.b64decode(data) for data in re.findall(r'base64,([^"]+)"', report)]


def series(spec, name):
    found = (row for layer in spec["layer"] for row in layer["data"]["values"] if row.get("series") == name)
    return {row["date"]: (row["count"], row.get("upper")) for row in found}


@pytest.fixture(scope="module")
def forecast(client):
    return answer(client.post("/forecast", json=EXAMPLE))


def test_the_fan_draws_the_figures_of_the_json(client, forecast):
    spec = view(client, EXAMPLE, VEGA_LITE).json()
    enrolled = forecast["enrolled"]
    for name, low, high in [("90% interval", 0, 4), ("50% interval", 1, 3)]:
        ends = {
            p["date"]: (p["quantiles"][low]["value"], p["quantiles"][high]["value"])
            for p in forecast["curve"]
        }
        assert series(spec, name) == {"2025-06-30": (enrolled, enrolled)} | ends
    last = forecast["curve"][-1]
    assert series(spec, "Median forecast")[last["date"]][0] == last["quantiles"][2]["value"]
    days = [patient["enrolled_on"] for patient in EXAMPLE["trial"]["patients"]]
    assert series(spec, "So far") == {day: (sum(other <= day for other in days), None) for day in days}


def test_the_picture_names_the_target_and_the_deadline(client):
    assert {"Target 600", "Deadline 31 May 2026", "90% interval"} <= set(
        words(view(client, EXAMPLE, SVG).content)
    )
    assert view(client, EXAMPLE, PNG).content.startswith(b"\x89PNG")


def test_bands_are_named_for_the_quantiles_asked(client):
    request = counts({"enrolled": 20}, quantiles=[0.975, 0.2, 0.025, 0.6, 0.6])
    assert {"95% interval", "20% to 60% quantile", "Mean forecast"} <= set(
        words(view(client, request, SVG).content)
    )


def test_tables_hold_the_figures_of_the_json(client, forecast):
    curve = rows(client, EXAMPLE, None)
    assert [(row["date"], float(row["mean"]), int(row["quantile_0.95"])) for row in curve] == [
        (point["date"], point["mean"], point["quantiles"][4]["value"]) for point in forecast["curve"]
    ]
    for name, listed in {
        "completion": forecast["completion"]["quantiles"],
        "chances": forecast["completion"]["by_date"],
        "history": forecast["history"],
        "occupancy": forecast["occupancy"]["bins"],
    }.items():
        as_text = [{key: "" if value is None else str(value) for key, value in row.items()} for row in listed]
        assert rows(client, EXAMPLE, name) == as_text
    for row, centre in zip(rows(client, EXAMPLE, "centres"), forecast["centres"], strict=True):
        assert row["id"] == centre["id"]
        assert float(row["rate_per_month_upper"]) == centre["rate_per_month"]["upper"]
        assert float(row["probability_of_nobody"]) == centre["probability_of_nobody"]
    assert sum(int(row["enrolled"]) for row in rows(client, EXAMPLE, "countries")) == forecast["enrolled"]


def test_the_fit_chart_has_no_sawtooth_where_ranges_differ_in_width(client):
    request = counts(*({"enrolled": n} for n in (0, 1, 1, 2, 3, 5, 8, 9, 14, 20, 33, 60, 140)), target=900)
    bins = client.post("/forecast", json=request).json()["occupancy"]["bins"]
    assert len({each["max_patients"] - each["min_patients"] for each in bins[:-1]}) > 2
    drawn = view(client, request, VEGA_LITE, "occupancy").json()["data"]["values"]
    heights = [row["Expected"] for row in drawn]
    assert heights == sorted(heights, reverse=True)
    assert sum(row["Observed"] * (row["to"] - row["from"]) for row in drawn) == pytest.approx(13)


def test_fit_has_its_charts_and_tables(client):
    request = {"trial": EXAMPLE["trial"], "level": 0.8}
    drawn = words(view(client, request, SVG, route="/fit").content)
    assert {"FR-01", "With 80% intervals, fastest first; 8 planned not shown"} <= set(drawn)
    assert len(rows(client, request, "centres", "/fit")) == 48


def test_the_report_stands_alone(client):
    report = view(client, EXAMPLE, HTML).text
    assert re.search(r"<h1>Most likely \d+ \w+ 202\d; [\w ]+% chance of making the deadline</h1>", report)
    assert len(pictures(report)) == 6
    assert not re.search(r"<script|<link|https?:", report)
    assert view(client, EXAMPLE, HTML).text == report


def test_users_text_stays_text(client):
    names = ["<script>alert(1)</script>", "=1+1", "a\x00\x0b&'\"b", "__proto__", "constructor"]
    request = counts(*({"id": name, "country": name, "enrolled": 5 + at} for at, name in enumerate(names)))
    report = view(client, request, HTML).text
    assert "<script" not in report
    assert "&lt;script&gt;alert(1)" in report
    assert {"=1+1", "__proto__", "constructor", "a\ufffd &'\"b"} <= set(words(pictures(report)[3]))
    assert view(client, request, PNG, "centres").content.startswith(b"\x89PNG")
    assert rows(client, request, "centres")[1]["id"] == "'=1+1"


@pytest.mark.parametrize(
    ("request_", "headline"),
    [
        (counts({"enrolled": 120}, deadline="2025-12-31"), "The target was reached by 30 June 2025"),
        (counts({"enrolled": 9, "cap": 20}, deadline="2026-01-01"), "cannot be reached: caps and closings"),
        (counts({"enrolled": 9, "closed_on": "2025-03-01"}), "cannot be reached"),
        (counts({"enrolled": 9}, {"enrolled": 0}, deadline="1950-01-01"), "the deadline has passed"),
        (counts({"enrolled": 99}, deadline="2120-01-01", quantiles=[0.9]), "over 99% chance"),
        (counts({"enrolled": 9}, dates=["2025-09-01", "2025-07-01", "2025-09-01"]), "Most likely"),
        (counts({"opened_on": "2025-09-01"}, model={"prior": {"rate_per_month": 3}}), "Most likely"),
        (counts(*({"enrolled": at % 7} for at in range(600)), target=5000), "first 500 of 600"),
    ],
    ids=["reached", "capped", "closed", "past-deadline", "far-deadline", "own-dates", "not-started", "many"],
)
def test_unusual_forecasts_still_make_a_report(client, request_, headline):
    report = view(client, request_, HTML).text
    assert headline in report
    assert all(words(picture) for picture in pictures(report))


def test_a_reached_target_still_has_a_completion_chart(client):
    assert words(view(client, counts({"enrolled": 120}, deadline="2025-06-30"), SVG, "completion").content)


def test_views_of_centres_need_the_breakdown(client):
    request = counts({"enrolled": 9}, breakdown="none")
    assert "/breakdown" in refusal(
        client.post("/forecast?view=centres", json=request, headers={"Accept": CSV})
    )
    assert len(pictures(view(client, request, HTML).text)) == 2
