import csv
import io
import json
from collections import Counter
from datetime import date, timedelta

import pytest

from enrolcast import InputError
from enrolcast_service.charts.timeline import useful_end
from enrolcast_service.contract.catalogue import operations
from enrolcast_service.contract.views import CSV, SVG, VEGA_LITE, Format
from tests.support import ROOT

EXAMPLE = json.loads((ROOT / "examples/forecast.json").read_text())
PLAN = [
    {"date": "2024-05-31", "enrolled": 0, "centres": 2},
    {"date": "2025-06-30", "enrolled": 395, "centres": 48},
    {"date": "2025-06-30", "enrolled": 90, "country": "FR"},
    {"date": "2025-12-31", "enrolled": 600},
]
PLANNED = EXAMPLE | {"trial": EXAMPLE["trial"] | {"plan": PLAN}, "compare_with": "2025-03-31"}
AS_OF = date(2025, 6, 30)


class Viewed:
    def __init__(self, body, route="/forecast"):
        self.operation = operations()[route]
        self.request = self.operation.parse(json.dumps(body))
        self.response = self.operation.run(self.request)

    def text(self, media_type, view):
        return self.operation.views.render(
            Format(media_type, view), self.request, self.response
        ).body.decode()

    def rows(self, view):
        return list(csv.DictReader(io.StringIO(self.text(CSV, view))))

    def drawn(self, view):
        spec = json.loads(self.text(VEGA_LITE, view))
        return [
            row for layer in (spec, *spec.get("layer", ())) for row in layer.get("data", {}).get("values", ())
        ]


@pytest.fixture(scope="module")
def planned():
    return Viewed(PLANNED)


@pytest.mark.parametrize(
    ("view", "words"),
    [
        ("plan", "97 patients and 97 days behind plan"),
        ("months", "Patients by month"),
        ("countries", "Planned by now"),
        ("openings", "40 centres opened, against 48 planned by now"),
        ("change", "Forecast of 31 March 2025"),
        ("movers", "The other 36"),
    ],
)
def test_each_chart_is_drawn_and_has_its_table(planned, view, words):
    picture = planned.text(SVG, view)
    assert words in picture
    assert not any(fault in picture for fault in ("NaN", "undefined", "[object"))
    assert planned.rows(view)


def test_the_plan_is_beside_the_actual_and_the_forecast(planned):
    rows = {row["date"]: row for row in planned.rows("plan")}
    assert (rows["2025-06-30"]["enrolled"], float(rows["2025-06-30"]["planned"])) == ("298", 395)
    for point in planned.response.curve:
        assert float(rows[str(point.date)]["mean"]) == point.mean
    assert {"date": "2025-12-31", "count": 600, "series": "Plan"} in planned.drawn("enrolment")
    assert {row["country"]: row["planned"] for row in planned.rows("countries")}.items() >= {
        "FR": "90.0",
        "DE": "",
    }.items()


def test_months_count_the_rows_the_plan_and_the_forecast(planned):
    months = {row["start"][:7]: row for row in planned.rows("months")}
    counted = Counter(row["enrolled_on"][:7] for row in EXAMPLE["trial"]["patients"])
    assert {month: float(row["enrolled"]) for month, row in months.items() if row["enrolled"]} == counted
    assert float(months["2025-02"]["planned"]) == pytest.approx(28)
    september, october = Viewed(EXAMPLE | {"dates": ["2025-09-30", "2025-10-31"]}).response.curve
    assert float(months["2025-10"]["expected"]) == pytest.approx(october.mean - september.mean, rel=0.01)


@pytest.mark.parametrize(
    ("view", "field"),
    [
        ("plan", "plan"),
        ("openings", "plan"),
        ("months", "patients"),
        ("change", "compare_with"),
        ("countries", "centres"),
    ],
)
def test_a_view_says_what_it_lacks(view, field):
    trial = {"as_of": str(AS_OF), "centres": [{"id": "A", "opened_on": "2025-01-01", "enrolled": 9}]}
    with pytest.raises(InputError) as raised:
        Viewed({"trial": trial, "target": 50}).rows(view)
    assert raised.value.field[-1] == field


def test_a_far_upper_quantile_does_not_stretch_a_chart():
    trial = {"as_of": str(AS_OF), "centres": [{"id": "A", "opened_on": "2025-01-01", "enrolled": 1}]}
    model = {"parameters": {"shape": 0.2, "rate_per_month": 1}}
    request = {
        "trial": trial,
        "target": 4,
        "deadline": "2026-06-30",
        "model": model,
        "quantiles": [0.02, 0.5, 0.98],
    }
    forecast, scenarios = Viewed(request), Viewed(request | {"scenarios": [{"name": "Same"}]}, "/what-if")
    assert forecast.response.completion.quantiles[-1].date.year > 2040
    rows = [*forecast.drawn("enrolment"), *forecast.drawn("completion"), *scenarios.drawn("scenarios")]
    days = [day for row in rows for day in (row.get("date"), row.get("upper")) if isinstance(day, str)]
    assert str(forecast.response.completion.median_on) < max(days) < "2031"


def test_a_chart_ends_within_sight_when_the_median_is_not():
    assert useful_end(AS_OF, None, AS_OF + timedelta(1000)) == AS_OF + timedelta(1500)
    assert useful_end(AS_OF, date(2090, 1, 1), None) == AS_OF + timedelta(730)


def test_a_vanishing_chance_is_not_called_none():
    viewed = Viewed(EXAMPLE | {"target": 5_000_000, "deadline": "2025-07-01"})
    assert viewed.response.completion.probability_by_deadline == 0
    words = json.loads(viewed.text(VEGA_LITE, "enrolment"))["title"]["subtitle"]
    assert words == "At this pace the target is out of sight; under 1% chance of making the deadline"
