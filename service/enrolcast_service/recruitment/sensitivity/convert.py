"""From a /sensitivity request to the core's cases."""

from dataclasses import replace
from typing import get_args

from enrolcast.errors import InputError
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast.recruitment.sensitivity.design import Design
from enrolcast.recruitment.sensitivity.disturbances import (
    NONE,
    Choice,
    Exponential,
    FixedPauses,
    OpeningDelays,
    RandomPauses,
    RateChanges,
)
from enrolcast.recruitment.sensitivity.interim import Forecaster
from enrolcast.recruitment.sensitivity.scenarios import Scenario, usual_levels
from enrolcast.recruitment.sensitivity.study import Case, Plan
from enrolcast_service.recruitment.sensitivity.schemas import (
    MAX_DAYS,
    CentresLevel,
    Chances,
    OpeningDelaysLevel,
    PausesLevel,
    RateChangesLevel,
    SensitivityRequest,
    TrialDesign,
)

_SHORTEST_DAYS = 14


def to_design(given: TrialDesign) -> Design:
    rate = given.rate_per_month / DAYS_PER_MONTH
    design = Design(given.centres, given.target, given.shape, rate, given.opening_spread_days)
    if not _SHORTEST_DAYS <= design.planned_days <= MAX_DAYS:
        message = (
            f"This design takes {design.planned_days:,.1f} days, and a study needs {_SHORTEST_DAYS} to "
            f"{MAX_DAYS:,}. Check that the rate is in patients per centre per month."
        )
        raise InputError(message, "design", "rate_per_month")
    return design


def to_plan(request: SensitivityRequest, design: Design) -> Plan:
    days = request.interim_days or [round(design.planned_days * part) for part in (1 / 2, 2 / 3)]
    given = request.model
    uncertainty = given.uncertainty or ("integrated" if given.rates == "adaptive" else "plug-in")
    model = Model(rates=given.rates, uncertainty=uncertainty, long_pause_days=given.long_pause_days)
    forecaster = Forecaster(model, request.level, request.pause_correction)
    return Plan(tuple(sorted(set(days))), forecaster, request.simulations, request.seed)


def to_cases(request: SensitivityRequest, design: Design) -> dict[Scenario, list[Case]]:
    own: list[Scenario] = [name for name in get_args(Scenario) if getattr(request.levels, name)]
    wanted = request.scenarios or own or get_args(Scenario)
    for name in own:
        if name not in wanted:
            raise InputError(
                f"`{name}` is not in `scenarios`. Add it there, or remove these.", "levels", name
            )
    cases = {}
    for name in wanted:
        given = enumerate(getattr(request.levels, name) or ())
        levels = [_case(level, design, "levels", name, index) for index, level in given]
        cases[name] = [Case(design)] * (name != "centres") + (levels or usual_levels(name, design))
    return cases


def _case(
    level: CentresLevel | PausesLevel | OpeningDelaysLevel | RateChangesLevel,
    design: Design,
    *path: str | int,
) -> Case:
    if isinstance(level, CentresLevel):
        rate = level.rate_per_month / DAYS_PER_MONTH if level.rate_per_month else design.mean_rate
        centres, shape = level.centres or design.centres, level.shape or design.shape
        return Case(replace(design, centres=centres, shape=shape, mean_rate=rate))
    if isinstance(level, PausesLevel):
        return Case(design, _pauses(level, *path))
    if isinstance(level, OpeningDelaysLevel):
        return Case(design, OpeningDelays(_choice(level.days, *path, "days")))
    if not (level.learning_days or level.drying_up):
        raise InputError("Give `learning_days`, `drying_up` or both.", *path)
    change = RateChanges(
        _choice(level.learning_days, *path, "learning_days") if level.learning_days else NONE
    )
    if drying := level.drying_up:
        monthly = _choice(drying.decline_per_month, *path, "drying_up", "decline_per_month")
        daily = Choice(tuple(value / DAYS_PER_MONTH for value in monthly.values), monthly.weights)
        change = replace(change, drying_from=drying.after_days, decline=daily)
    return Case(design, change)


def _pauses(level: PausesLevel, *path: str | int) -> RandomPauses | FixedPauses:
    match level.mean_gap_days, level.mean_days, level.days, level.cycles:
        case float(gap), float(mean), None, None:
            return RandomPauses(gap, Exponential(mean))
        case float(gap), None, Chances() as days, None:
            return RandomPauses(gap, _choice(days, *path, "days"))
        case None, None, None, list(cycles):
            for index, cycle in enumerate(cycles):
                if cycle.days >= cycle.every_days:
                    message = "Centres would never recruit. Make `days` less than `every_days`."
                    raise InputError(message, *path, "cycles", index, "days")
            return FixedPauses(
                tuple((c.every_days, c.days, c.first_day or c.every_days - c.days + 1) for c in cycles)
            )
    raise InputError(
        "Give `mean_gap_days` with one of `mean_days` and `days`, or else `cycles` alone.", *path
    )


def _choice(given: Chances, *path: str | int) -> Choice:
    weights = [1.0] * len(given.values) if given.weights is None else given.weights
    if len(weights) != len(given.values) or sum(weights) < 1e-9:
        raise InputError("Give one weight for each value, at least one of them above 0.", *path, "weights")
    return Choice(tuple(given.values), tuple(weights))
