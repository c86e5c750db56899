"""From the core's results about followed patients to the fields of responses."""

import math
from collections.abc import Iterable

from enrolcast import results
from enrolcast.arrays import Floats
from enrolcast.operations.events import Choice, Enrolment
from enrolcast.operations.events.description import Candidate, Description, Extrapolation
from enrolcast.operations.events.reading import Reading
from enrolcast.recruitment.distribution.predictive import Curve
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast_service.contract.schemas import Assumption, Estimate, Method, Source, assumptions, finite
from enrolcast_service.operations.events.requests import FollowedTrialRequest
from enrolcast_service.recruitment import present
from enrolcast_service.recruitment.present import Fields


def method(request: FollowedTrialRequest, enrolment: Enrolment, more: Iterable[Assumption]) -> Method:
    listed = [*assumptions(request, "target", "recruitment_ends_on"), *more]
    if enrolment.fitted:
        return present.method(request, enrolment.fitted, listed)
    return Method(model="recruitment-over", assumptions=listed)


def reading_assumptions(request: FollowedTrialRequest, reading: Reading | None) -> list[Assumption]:
    """What was taken of patients not seen lately. With no `reading`, nothing was chosen from the rows."""
    reported, lost_after = assumptions(request, "events_reported", "lost_after_unseen_days")
    if request.events_reported == "auto":
        reported = (
            Assumption(name=reported.name, value="at-once", source="estimated")
            if reading and reading.up_to_date
            else Assumption(name=reported.name, value="at-visits", source="defaulted")
        )
    if reading and not request.lost_after_unseen_days and math.isfinite(reading.lost_after):
        lost_after = Assumption(name=lost_after.name, value=int(reading.lost_after), source="estimated")
    return [reported, lost_after]


def time_assumption(name: str, choice: Choice, time: Description | None) -> Assumption:
    source: Source = (
        "given" if choice.given or choice.family == "none" else "estimated" if time else "defaulted"
    )
    weights = time and {family.fit.family: round(family.weight, 4) for family in time.candidates}
    return Assumption.model_validate({"name": name, "value": weights or "none", "source": source})


def time_assumptions(name: str, choice: Choice, time: Description | None) -> list[Assumption]:
    """The families, and whether the hazard drifts if it does or the request says."""
    drifts = bool(time and time.future_within_factor)
    drift = Assumption(
        name=f"{name}.drift", value=drifts, source="defaulted" if choice.drift is None else "given"
    )
    return [time_assumption(name, choice, time), *([drift] if drifts or choice.drift is not None else [])]


def count_summary(count: Curve, probabilities: Floats) -> Fields:
    values = zip(probabilities.tolist(), count.quantiles.tolist(), strict=True)
    return {"mean": float(count.mean), "quantiles": [{"probability": p, "value": int(n)} for p, n in values]}


def extrapolation_fields(extrapolation: Extrapolation | None) -> Fields | None:
    if extrapolation is None:
        return None
    return {
        "longest_follow_up_days": extrapolation.longest,
        "share_beyond_longest": extrapolation.beyond_longest,
        "well_observed_days": extrapolation.well_observed,
        "share_beyond_well_observed": extrapolation.beyond_well_observed,
    }


def time_summary(time: Description | None) -> Fields | None:
    if time is None:
        return None
    columns = (time.days, time.at_risk, time.kaplan_meier.T, time.fitted.T)
    return {
        "distribution": max(time.candidates, key=lambda family: family.weight).fit.family,
        "observed": time.observed,
        "median_days": Estimate.of(time.median),
        "families": [_family(family) for family in time.candidates],
        "future_within_factor": time.future_within_factor,
        "survival": [
            {
                "day": day,
                "at_risk": at_risk,
                "kaplan_meier": None if math.isnan(seen[0]) else Estimate.of(results.Estimate(*seen)),
                "fitted": Estimate.of(results.Estimate(*fitted)),
            }
            for day, at_risk, seen, fitted in zip(*(column.tolist() for column in columns), strict=True)
        ],
    }


def _family(family: Candidate) -> Fields:
    breaks = family.breaks.astype(int).tolist()
    spans = zip([0, *(day + 1 for day in breaks)], [*breaks, None], family.rates, strict=False)
    return {
        "distribution": family.fit.family,
        "weight": family.weight,
        "log_likelihood": finite(family.fit.log_likelihood),
        "aic": finite(family.fit.aic),
        "median_days": Estimate.of(family.median),
        "shape": family.shape and Estimate.of(family.shape),
        "cured_share": family.cured and Estimate.of(family.cured),
        "arms": [
            {
                "share": arm.share,
                "hazard_ratio": Estimate.of(arm.hazard_ratio),
                "median_days": Estimate.of(arm.median),
            }
            for arm in family.arms
        ],
        "pieces": [
            {"first_day": first, "last_day": last, "rate_per_month": Estimate.of(rate.scaled(DAYS_PER_MONTH))}
            for first, last, rate in spans
        ],
    }
