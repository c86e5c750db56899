"""The charts and tables of /allocation/compare."""

from enrolcast_service.allocation.charts import category, count_axis, interval_layers, percent_axis
from enrolcast_service.allocation.comparison.schemas import (
    IntervalCoverage,
    RuleComparisonRequest,
    RuleComparisonResponse,
)
from enrolcast_service.charts.style import INK, SERIES, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.wording import printable
from enrolcast_service.contract.views import Views

# There can be more rules than house colours.
_COLOURS = {"range": [*SERIES, "#6a3d9a", "#8c510a", "#b2182b", "#7fbc41"]}
_MOST_BANDS = 2


def _allocation_chart(request: RuleComparisonRequest, response: RuleComparisonResponse) -> Spec:
    best = max(range(len(request.arms)), key=lambda arm: request.arms[arm].success_rate)
    values = [
        {
            "rule": rule.rule,
            "patients": point.patients,
            "share": point.means[best],
            "lower": max(point.means[best] - point.sds[best], 0),
            "upper": min(point.means[best] + point.sds[best], 1),
        }
        for rule in response.rules
        for point in rule.curve
    ]
    title, banded = "Share of the patients so far", len(response.rules) <= _MOST_BANDS
    band = {
        "mark": {"type": "area", "opacity": 0.12},
        "encoding": {"y": percent_axis("lower", title, zero=False), "y2": {"field": "upper"}},
    }
    line = {
        "mark": {"type": "line", "strokeWidth": 2.5, "point": request.patients == 1, "tooltip": True},
        "encoding": {"y": percent_axis("share", title, zero=False)},
    }
    legend = {"columns": 3, "symbolOpacity": 1, "symbolType": "stroke", "symbolStrokeWidth": 3}
    return chart(
        f"Allocation to the best arm ({printable(response.rules[0].arms[best].id)})",
        "Mean over trials" + (", with one standard deviation either side." if banded else "."),
        data={"values": values},
        encoding={
            "x": count_axis("patients", "Patients"),
            "color": category("rule", scale=_COLOURS, legend=legend),
        },
        layer=[band, line] if banded else [line],
    )


def _shares_chart(request: RuleComparisonRequest, response: RuleComparisonResponse) -> Spec:
    values = [
        {"rule": rule.rule, "arm": printable(arm.id), "limit": arm.share_limit, **arm.share.model_dump()}
        for rule in response.rules
        for arm in rule.arms
    ]
    title = "Share of the patients"
    limit = {
        "mark": {"type": "tick", "size": 12, "thickness": 1.5, "opacity": 1},
        "encoding": {"x": percent_axis("limit", title), "color": {"value": INK}},
    }
    return chart(
        f"Each arm's share of {request.patients:,} patients",
        f"Mean, and the range of {100 * response.level:g}% of trials. The tick is the limit in a long trial.",
        data={"values": values},
        height=len(response.rules) * (14 * len(request.arms) + 20),
        encoding={
            "y": category("rule", axis={"labelLimit": 320}, scale={"paddingInner": 0.4, "paddingOuter": 0.2}),
            "yOffset": category("arm"),
            "color": category("arm", scale=_COLOURS),
        },
        layer=[*interval_layers(title), limit],
    )


def _allocation_table(_: RuleComparisonRequest, response: RuleComparisonResponse) -> Table:
    rows: list[list[Cell]] = [
        [rule.rule, arm.id, point.patients, point.means[index], point.sds[index]]
        for rule in response.rules
        for index, arm in enumerate(rule.arms)
        for point in rule.curve
    ]
    return Table(["rule", "arm", "patients", "share", "share_sd"], rows)


def _shares_table(_: RuleComparisonRequest, response: RuleComparisonResponse) -> Table:
    rows: list[dict[str, Cell]] = [
        {
            "rule": rule.rule,
            "exact": rule.exact,
            "arm": arm.id,
            "share": arm.share.estimate,
            "share_lower": arm.share.lower,
            "share_upper": arm.share.upper,
            **arm.model_dump(include={"share_sd", "share_limit", "probability_shown_better"}),
            "trial_success_rate": rule.success_rate.estimate,
            "probability_correct_ranking": rule.ranking.by_success_rate if rule.ranking else None,
        }
        for rule in response.rules
        for arm in rule.arms
    ]
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def _coverage_table(_: RuleComparisonRequest, response: RuleComparisonResponse) -> Table:
    rows: list[list[Cell]] = []
    for rule in response.rules:
        for arm in rule.arms:
            rows.append([rule.rule, "success_rate", arm.id, "equal-tailed", *_chances(arm.rate_coverage)])
        rows += [[rule.rule, row.contrast, None, row.interval, *_chances(row)] for row in rule.coverage]
    return Table(["rule", "quantity", "arm", "interval", *IntervalCoverage.model_fields], rows)


def _chances(coverage: IntervalCoverage) -> list[float]:
    return [getattr(coverage, name) for name in IntervalCoverage.model_fields]


VIEWS = Views(
    charts={"allocation": _allocation_chart, "shares": _shares_chart},
    tables={"shares": _shares_table, "allocation": _allocation_table, "coverage": _coverage_table},
)
