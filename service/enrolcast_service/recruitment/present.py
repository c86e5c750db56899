"""From the core's results to the fields of responses.

These give plain dictionaries: pydantic checks a whole tree of them faster than it builds one model at a time.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.distribution.completion import Completion
from enrolcast.recruitment.distribution.predictive import Curve
from enrolcast.recruitment.fitting.drift import Drift
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.forecasting.forecast import Forecast, Standing
from enrolcast.recruitment.forecasting.monitoring import Occupancy
from enrolcast.recruitment.forecasting.outlook import Breakdown, Outlook
from enrolcast.recruitment.forecasting.to_come import Further, ToScreen
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH, Trial
from enrolcast_service.contract.schemas import Assumption, Method, Notice, assumptions, finite
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.requests import FitRequest, TargetRequest
from enrolcast_service.recruitment.schemas import CountQuantile

Fields: TypeAlias = dict[str, Any]

_HISTORY_POINTS = 400


def method(request: FitRequest, fitted: Fitted, more: Iterable[Assumption] = ()) -> Method:
    choice, rates = request.model, "adaptive" if fitted.model.adaptive else "constant"
    names = ["uncertainty", "prior", "unknown_openings", "past_pauses"]
    names += ["long_pause_days"] if choice.past_pauses == "long" else []
    source = "given" if choice.parameters else "estimated"
    typical = fitted.typical
    listed = [
        {"name": "model.rates", "value": rates, "source": "given" if choice.rates else "defaulted"},
        *assumptions(choice, *names, prefix="model."),
        {"name": "shape", "value": _tidy(typical.shape), "source": source},
        {"name": "rate_per_month", "value": _tidy(typical.mean_rate * DAYS_PER_MONTH), "source": source},
        {"name": "future_paused_share", "value": _tidy(fitted.future_paused_share), "source": "estimated"},
        *more,
    ]
    return Method.model_validate({"model": rates, "assumptions": listed})


def _tidy(value: float) -> float:
    return float(f"{value:.10g}")


def completion_fields(done: Completion, calendar: Calendar) -> Fields:
    # The table from the last day with next to no chance to the first with next to all there will be.
    first = max(int(np.searchsorted(done.chances, 0.0005)) - 1, 0)
    last = int(np.searchsorted(done.chances, done.chances[-1] * 0.995)) + 1
    table = zip(calendar.dates(done.days[first:last]), done.chances[first:last].tolist(), strict=True)
    quantiles = zip(done.probabilities.tolist(), done.quantiles.tolist(), strict=True)
    return {
        "quantiles": [{"probability": p, "date": calendar.date_or_none(day)} for p, day in quantiles],
        "median_on": calendar.date_or_none(done.median),
        "mean_days": finite(done.mean),
        "probability_by_deadline": done.by_deadline,
        "by_date": [{"date": date, "probability": chance} for date, chance in table],
    }


@lru_cache(maxsize=16_384)
def _count_quantile(probability: float, value: int) -> CountQuantile:
    """These are half the objects in a forecast, and centres' are mostly alike."""
    return CountQuantile(probability=probability, value=value)


def curve_points(curve: Curve, days: Floats, probabilities: Floats, calendar: Calendar) -> list[Fields]:
    """The points of a curve; of several curves, one after another."""
    levels, dates = probabilities.tolist(), calendar.dates(days)
    values = curve.quantiles.reshape(-1, len(levels)).astype(np.int64).tolist()
    return [
        {
            "date": dates[index % len(dates)],
            "mean": mean,
            "quantiles": list(map(_count_quantile, levels, values[index])),
        }
        for index, mean in enumerate(curve.mean.ravel().tolist())
    ]


def history_points(trial: Trial, calendar: Calendar) -> list[Fields]:
    if not len(past := trial.enrolments):
        return [{"date": calendar.as_of, "enrolled": int(trial.enrolled.sum())}]
    # The total is flat between periods, and rises through each.
    days = _history_days(np.append(past.end, past.start[past.start < past.end] - 1), 0)
    totals = past.total_by(days).astype(np.int64).tolist()
    return [{"date": date, "enrolled": n} for date, n in zip(calendar.dates(days), totals, strict=True)]


def _history_days(past: Floats, first: float) -> Floats:
    days = np.union1d(past, [first, 0])
    if len(days) > _HISTORY_POINTS:
        days = days[np.linspace(0, len(days) - 1, _HISTORY_POINTS).astype(int)]
    return days


def running_totals(past: Floats, name: str, calendar: Calendar, first: float = 0) -> list[Fields]:
    """How many of the `past` days had come, at up to a few hundred dates that span `first` and `as_of`."""
    days = _history_days(past, first)
    totals = np.searchsorted(np.sort(past), days, side="right").tolist()
    return [{"date": date, name: n} for date, n in zip(calendar.dates(days), totals, strict=True)]


def occupancy_fields(spread: Occupancy) -> Fields:
    starts = spread.starts.astype(int).tolist()
    ends = [start - 1 for start in starts[1:]] + [None]
    bins = zip(starts, ends, spread.observed.astype(int).tolist(), spread.expected.tolist(), strict=True)
    return {
        "bins": [
            dict(zip(("min_patients", "max_patients", "observed", "expected"), row, strict=True))
            for row in bins
        ],
        "verdict": spread.verdict,
        "chi_square": finite(spread.statistic),
        "degrees_of_freedom": spread.degrees_of_freedom,
        "p_value": finite(spread.p_value),
    }


def trend_fields(drift: Drift) -> Fields:
    days, recent = drift.history.recent()
    return {
        "direction": drift.direction,
        "steady_weight": drift.steady_weight,
        "overall_rate_per_month": finite(drift.history.overall_rate * DAYS_PER_MONTH),
        "recent_rate_per_month": finite(recent * DAYS_PER_MONTH),
        "recent_days": finite(days),
        "change_in_a_year": drift.change_in_a_year,
    }


def centre_standings(trial: Trial, today: Standing) -> list[Fields]:
    """One for each centre that has a name."""
    checks, unnamed = today.checks, trial.unnamed.tolist()
    rates = (today.rates.T * DAYS_PER_MONTH).tolist()
    figures = np.array([checks.expected, checks.as_few, checks.as_many, checks.silent_days, checks.silence]).T
    flags: list[list[str]] = [[] for _ in trial.ids]
    for name, raised in (("low-count", checks.low), ("high-count", checks.high), ("silent", checks.silent)):
        for index in np.flatnonzero(raised):
            flags[index].append(name)
    enrolled, exposure = trial.enrolled.tolist(), today.exposure.tolist()
    return [
        {
            "id": trial.ids[index],
            "country": trial.countries[index],
            "status": today.status[index],
            "enrolled": enrolled[index],
            "exposure_days": exposure[index],
            "rate_per_month": {
                "estimate": rates[index][0],
                "lower": rates[index][1],
                "upper": rates[index][2],
            },
            "checks": {
                "expected": expected,
                "probability_as_few": as_few,
                "probability_as_many": as_many,
                "silent_days": finite(silent_days),
                "probability_of_silence": finite(silence),
                "flags": flags[index],
            },
        }
        for index, (expected, as_few, as_many, silent_days, silence) in enumerate(figures.tolist())
        if not unnamed[index]
    ]


def part_forecasts(parts: Breakdown, ahead: Outlook, calendar: Calendar) -> list[Fields]:
    probabilities, size = ahead.completion.probabilities, len(ahead.days)
    at_horizon = curve_points(parts.at_horizon, np.array([ahead.horizon]), probabilities, calendar)
    points = curve_points(parts.curves, ahead.days, probabilities, calendar) if parts.curves else None
    done = {index: completion_fields(own, calendar) for index, own in parts.completions.items()}
    return [
        {
            "at_horizon": point,
            "curve": points and points[index * size : (index + 1) * size],
            "completion": done.get(index),
        }
        for index, point in enumerate(at_horizon)
    ]


def outlook_fields(trial: Trial, ahead: Outlook, calendar: Calendar) -> Fields:
    """The forecast response but for what needs a fit: `centres`, `occupancy`, `method` and `warnings`."""
    countries = []
    if parts := ahead.countries:
        known = zip(parts.names, parts.centres.tolist(), parts.enrolled.tolist(), strict=True)
        countries = [
            {"country": name, "centres": centres, "enrolled": enrolled, **future}
            for (name, centres, enrolled), future in zip(
                known, part_forecasts(parts, ahead, calendar), strict=True
            )
        ]
    return {
        "enrolled": ahead.enrolled,
        "remaining": ahead.remaining,
        "completion": completion_fields(ahead.completion, calendar),
        "curve": curve_points(ahead.curve, ahead.days, ahead.completion.probabilities, calendar),
        "history": history_points(trial, calendar),
        "horizon": calendar.date(ahead.horizon),
        "countries": countries,
    }


def to_come_fields(
    further: Further | None, screening: ToScreen | None, day: float, levels: Floats, calendar: Calendar
) -> Fields:
    """`further_centres` by the horizon `day`, and `to_screen`, where the trial has them."""
    fields: Fields = {}
    if further:
        (point,) = curve_points(further.patients, np.array([day]), levels, calendar)
        fields["further_centres"] = {"basis": further.basis, "centres": further.centres, "at_horizon": point}
    if screening:
        quantiles = list(map(_count_quantile, levels.tolist(), screening.quantiles.astype(np.int64).tolist()))
        fields["to_screen"] = vars(screening) | {"quantiles": quantiles}
    return fields


def forecast_fields(request: TargetRequest, result: Forecast, more: Iterable[Assumption] = ()) -> Fields:
    """The whole forecast response. `more` are a route's own assumptions."""
    calendar, trial = Calendar(request.trial.as_of), result.fitted.trial
    ahead, today, centres = result.outlook, result.standing, []
    if today and ahead.centres and result.probability_of_nobody is not None:
        futures = part_forecasts(ahead.centres, ahead, calendar)
        rows = zip(
            centre_standings(trial, today), futures, result.probability_of_nobody.tolist(), strict=True
        )
        centres = [{**now, **future, "probability_of_nobody": nobody} for now, future, nobody in rows]
    drift, held = result.fitted.drift, calendar.date_or_none(result.median_if_rates_hold)
    return {
        **outlook_fields(trial, ahead, calendar),
        "trend": drift and {**trend_fields(drift), "median_if_rates_hold_on": held},
        **to_come_fields(
            result.further, result.to_screen, ahead.horizon, result.question.probabilities, calendar
        ),
        "occupancy": today and occupancy_fields(today.occupancy),
        "centres": centres,
        "method": method(request, result.fitted, more),
        "warnings": Notice.all_of(result.notices),
    }
