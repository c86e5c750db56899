"""POST /backtest."""

from dataclasses import replace

import numpy as np

from enrolcast.errors import InputError
from enrolcast.recruitment.backtesting.backtest import Backtest, Cut, Marks, Replays
from enrolcast.recruitment.backtesting.control import ControlChart
from enrolcast.recruitment.backtesting.finish import DateMarks, Finish, finish_backtest
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.forecasting.outlook import Question, completion_of
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Notice, assumptions, finite
from enrolcast_service.recruitment import examples
from enrolcast_service.recruitment.backtesting.schemas import (
    MAX_CENTRE_CUTS,
    MAX_ROW_CUTS,
    BacktestRequest,
    BacktestResponse,
)
from enrolcast_service.recruitment.backtesting.views import VIEWS
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.convert import to_model, to_trial
from enrolcast_service.recruitment.present import Fields, completion_fields, method


def answer_backtest(request: BacktestRequest) -> BacktestResponse:
    """Replays the trial at past cuts, and scores the adaptive model, the constant model and a straight line
    against what happened next; and the whole trial's date, beside the recent pace's. Only what was known at
    a cut informs its forecast."""
    calendar, trial = Calendar(request.trial.as_of), to_trial(request.trial)
    for name, size, most in (
        ("Centres", len(trial), MAX_CENTRE_CUTS),
        ("Rows", len(trial.patients) + len(trial.periods), MAX_ROW_CUTS),
    ):
        if size * len(request.cuts or ()) > most:
            raise InputError(f"{name} × cuts is over {most:,}. Ask for fewer cuts.", "cuts")
    if request.deadline and not request.target:
        raise InputError("A `deadline` needs a `target`. Give one, or leave both out.", "target")
    horizons = np.array(request.horizons_days, float) if request.horizons_days else None
    replays = Replays(
        trial, to_model(request.model), request.level, horizons, request.later_schedule == "as-planned"
    )
    control_from = calendar.day(request.control_from) if request.control_from else None
    result = replays.run(calendar.days(request.cuts or ()).tolist(), control_from)
    finish = finish_backtest(
        trial,
        replays.models,
        [cut.day for cut in result.cuts],
        request.level,
        "dates" if replays.as_planned else "nothing",
        request.target if request.target and request.target <= trial.enrolled.sum() else None,
    )
    own = assumptions(request, "cuts", "horizons_days", "later_schedule", "level")
    return BacktestResponse.model_validate(
        {
            "level": request.level,
            "summary": _summary(result),
            "cuts": [_cut(cut, request, calendar) for cut in result.cuts],
            "finish": finish and finish_fields(finish, calendar),
            "control_chart": _control(result.control, calendar),
            "method": method(request, result.cuts[-1].fitted, own),
            "warnings": Notice.all_of(result.notices),
        }
    )


def _summary(result: Backtest) -> Fields:
    scores = {
        name: {
            "coverage": None if np.isnan(marks.lower[0]) else marks.covered.mean(),
            "loss": marks.loss.mean(),
            "bias": marks.bias.mean(),
        }
        for name, marks in result.marks.items()
    }
    best = min(scores, key=lambda name: result.marks[name].loss.mean())
    return {"forecasts": len(result.marks[best].loss), **scores, "best": best}


def _cut(cut: Cut, request: BacktestRequest, calendar: Calendar) -> Fields:
    trial, then = cut.fitted.trial, Calendar(calendar.date(cut.day))
    enrolled, completion = int(trial.enrolled.sum()), None
    if request.target:
        question = Question(request.target, then.day(request.deadline) if request.deadline else None)
        fitted = cut.fitted
        if not request.trial.centres_complete:
            fitted = fit_trial(replace(trial, centres_complete=False), fitted.model)
        completion = completion_fields(completion_of(trial, fitted.predictive, question), then)
    forecasts = [
        {
            "date": calendar.date(day),
            "outcome": enrolled + int(cut.marks["adaptive"].outcome[index]),
            **{name: _marked(marks, index, enrolled) for name, marks in cut.marks.items()},
        }
        for index, day in enumerate(cut.days.tolist())
    ]
    known = {"as_of": then.as_of, "centres": int((~trial.unnamed).sum()), "enrolled": enrolled}
    return {**known, "forecasts": forecasts, "completion": completion}


def _marked(marks: Marks, index: int, enrolled: int) -> Fields:
    ends = {name: finite(enrolled + getattr(marks, name)[index]) for name in ("lower", "median", "upper")}
    covered = None if ends["lower"] is None else bool(marks.covered[index])
    return {**ends, "covered": covered, "loss": marks.loss[index]}


def finish_fields(finish: Finish, calendar: Calendar) -> Fields:
    scores = {
        name: {"coverage": marks.covered.mean(), "loss": marks.loss.mean(), "bias": marks.bias.mean()}
        for name, marks in finish.marks.items()
    }
    cuts = [
        {
            "as_of": calendar.date(day),
            "enrolled": int(finish.enrolled[index]),
            **{
                name: _dated(marks, index, Calendar(calendar.date(day)))
                for name, marks in finish.marks.items()
            },
        }
        for index, day in enumerate(finish.cuts.tolist())
    ]
    best = min(scores, key=lambda name: finish.marks[name].loss.mean())
    return {
        "target": finish.target,
        "reached_on": calendar.date(finish.day),
        **scores,
        "best": best,
        "cuts": cuts,
    }


def _dated(marks: DateMarks, index: int, then: Calendar) -> Fields:
    days = {name: np.ceil(getattr(marks, name)[index]) for name in ("lower", "median", "upper")}
    dates = {name: then.date(day) if day < LAST_DAY else None for name, day in days.items()}
    return {**dates, "covered": bool(marks.covered[index]), "loss": marks.loss[index]}


def _control(chart: ControlChart, calendar: Calendar) -> Fields:
    rows = zip(chart.days.tolist(), chart.observed.tolist(), chart.band.tolist(), strict=True)
    return {
        "forecast_on": calendar.date(chart.start),
        "left_band_on": None if chart.left_on is None else calendar.date(chart.left_on),
        "side": chart.side,
        "points": [
            {"date": calendar.date(day), "enrolled": seen, "lower": lower, "median": median, "upper": upper}
            for day, seen, (lower, median, upper) in rows
        ],
    }


OPERATIONS = [
    Operation(
        "/backtest",
        answer_backtest,
        "Check the forecasts on the trial's own past",
        "Recruitment",
        {"trial": examples.TRIAL_WITH_ROWS},
        VIEWS,
    )
]
