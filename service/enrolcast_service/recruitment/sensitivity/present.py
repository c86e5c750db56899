"""From the core's outcomes to the response of /sensitivity."""

from collections.abc import Iterator, Mapping, Sequence

from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast.recruitment.sensitivity.anova import analyse_variance
from enrolcast.recruitment.sensitivity.disturbances import (
    UNDISTURBED,
    Choice,
    Exponential,
    FixedPauses,
    OpeningDelays,
    RandomPauses,
)
from enrolcast.recruitment.sensitivity.scenarios import Point, Scenario, curves
from enrolcast.recruitment.sensitivity.study import STRATEGIES, Case, Mean, Outcome, Plan, Strategy
from enrolcast.recruitment.sensitivity.thresholds import threshold
from enrolcast.results import Notice, listed
from enrolcast_service.contract.schemas import finite
from enrolcast_service.recruitment.sensitivity.schemas import (
    ErrorPoint,
    InterimScore,
    SensitivityRequest,
    SimulatedMean,
    StudiedLevel,
    StudiedScenario,
    ToleranceThreshold,
    VarianceAnalysis,
    VarianceEffect,
)


def describe(case: Case) -> str:
    design, change = case.design, case.disturbance
    if change == UNDISTURBED:
        return f"undisturbed, centres {design.centres}, shape {design.shape:.4g}"
    if isinstance(change, FixedPauses):
        return "pauses of " + " and ".join(f"{days} days in {period}" for period, days, _ in change.cycles)
    if isinstance(change, RandomPauses):
        return f"pauses of {_amount(change.length)} days after {change.mean_gap:.4g} days on average"
    if isinstance(change, OpeningDelays):
        return f"delays of {_amount(change.days)} days"
    parts = [f"learning over {_amount(change.learning)} days"] if change.learning.mean else []
    if change.decline.mean:
        monthly = _amount(change.decline, 100 * DAYS_PER_MONTH)
        parts.append(f"drying up after day {change.drying_from:g} by {monthly} per cent a month")
    return ", ".join(parts) or "no change"


def _amount(drawn: Choice | Exponential, unit: float = 1) -> str:
    mean = f"{drawn.mean * unit:.4g}"
    if isinstance(drawn, Exponential):
        return f"{mean} (exponential)"
    least, most = min(drawn.values) * unit, max(drawn.values) * unit
    return mean if least == most else f"{least:.4g} to {most:.4g} (mean {mean})"


def _mean(mean: Mean) -> SimulatedMean:
    return SimulatedMean(mean=finite(mean.value), standard_error=finite(mean.standard_error))


def _level(case: Case, outcome: Outcome) -> StudiedLevel:
    forecasts = [
        InterimScore(
            interim_day=day,
            pause_strategy=strategy if len(case.strategies) > 1 else None,
            trials=score.trials,
            forecast_days=_mean(score.forecast_days),
            absolute_error_days=_mean(score.error_days),
            relative_error=_mean(score.relative_error),
            absolute_relative_error=_mean(score.absolute_relative_error),
            overestimated=_mean(score.overestimated),
            coverage=_mean(score.coverage),
        )
        for (day, strategy), score in outcome.scores.items()
    ]
    return StudiedLevel(
        description=describe(case),
        centres=case.design.centres,
        shape=case.design.shape,
        rate_per_month=float(f"{case.design.mean_rate * DAYS_PER_MONTH:.14g}"),
        lost_share=_mean(outcome.lost_share),
        duration_days=_mean(outcome.duration),
        unfinished_share=outcome.unfinished_share,
        forecasts=forecasts,
    )


def _threshold(request: SensitivityRequest, series: str, day: int, points: list[Point]) -> ToleranceThreshold:
    errors = [(point.disturbance, getattr(point.score, request.tolerance_on).value) for point in points]
    found = threshold(errors, request.tolerance)
    shown = [
        ErrorPoint(
            level_index=point.level,
            disturbance=point.disturbance,
            error=finite(error),
            coverage=finite(point.score.coverage.value),
        )
        for point, (_, error) in zip(points, errors, strict=True)
    ]
    return ToleranceThreshold(
        series=series, interim_day=day, status=found.status, threshold=finite(found.at), points=shown
    )


def _variance_analysis(
    request: SensitivityRequest, outcomes: Mapping[Case, Outcome], day: int, strategy: Strategy | None
) -> VarianceAnalysis:
    errors = {}
    for case, outcome in outcomes.items():
        score = outcome.scores[day, strategy if strategy in case.strategies else "ignore"]
        errors[case] = score.trials, getattr(score, request.tolerance_on)
    found = analyse_variance(errors)
    effects = [
        VarianceEffect(
            factors=list(effect.factors),
            degrees_of_freedom=effect.degrees_of_freedom,
            sum_of_squares=effect.sum_of_squares,
            share=finite(effect.share),
            f_statistic=finite(effect.f_statistic),
            p_value=finite(effect.p_value),
        )
        for effect in found.effects
    ]
    return VarianceAnalysis(
        interim_day=day,
        pause_strategy=strategy,
        effects=effects,
        residual_degrees_of_freedom=found.residual_degrees_of_freedom,
        residual_sum_of_squares=found.residual_sum_of_squares,
    )


def present_scenario(
    request: SensitivityRequest,
    plan: Plan,
    scenario: Scenario,
    cases: Sequence[Case],
    outcomes: Mapping[Case, Outcome],
) -> StudiedScenario:
    return StudiedScenario(
        scenario=scenario,
        measure="centres" if scenario == "centres" else "lost_share",
        levels=[_level(case, outcomes[case]) for case in cases],
        thresholds=[
            _threshold(request, series, day, points)
            for day in plan.interim_days
            for series, points in curves(scenario, cases, outcomes, day).items()
        ],
        variance_analyses=[
            _variance_analysis(request, {case: outcomes[case] for case in cases}, day, strategy)
            for day in plan.interim_days
            for strategy in (STRATEGIES if scenario == "pauses" else [None])
        ],
    )


def notices(plan: Plan, outcomes: Mapping[Case, Outcome]) -> Iterator[Notice]:
    def levels(which: list[Case]) -> str:
        return listed([f"“{describe(case)}”" for case in which], most=3)

    if endless := [case for case, outcome in outcomes.items() if outcome.unfinished_share]:
        message = (
            "Some simulated trials do not finish within 100 years. They count as an error of −100% and "
            f"are left out of durations, at {levels(endless)}."
        )
        yield Notice("may_never_finish", message)
    fewest = {
        case: min(score.trials for score in outcome.scores.values()) for case, outcome in outcomes.items()
    }
    if thin := [case for case, trials in fewest.items() if trials < 0.9 * plan.simulations]:
        message = (
            "More than a tenth of the simulated trials had finished, or had no patient, by an interim day. "
            f"Errors are for the rest, and null if fewer than two are left, at {levels(thin)}."
        )
        yield Notice("trials_left_out", message)
