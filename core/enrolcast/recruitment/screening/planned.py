"""Screening as the plan has it, for a trial whose own records do not yet say how many pass.

The randomised are then all that there is to fit. Entries to screening run ahead of them by the protocol's
days, at their rate over the chance of passing.
"""

from dataclasses import replace

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.distribution.predictive import Curve
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.fitting.observed import screening_days
from enrolcast.recruitment.forecasting.outlook import enrolled_by
from enrolcast.recruitment.record.trial import Trial
from enrolcast.recruitment.screening.models import Candidate, ScreeningFit
from enrolcast.recruitment.screening.outcomes import Outcomes
from enrolcast.recruitment.screening.passing import Passing
from enrolcast.recruitment.screening.stages import Belief, Peak
from enrolcast.recruitment.screening.waiting import Waiting
from enrolcast.results import Notice


def of_randomised(model: Model, chance: float) -> Model:
    """A model whose rates are of entries to screening, as one of the patients who pass."""
    prior, known = model.prior, model.parameters
    return replace(
        model,
        prior=prior and replace(prior, mean_rate=prior.mean_rate * chance),
        parameters=known and replace(known, mean_rate=known.mean_rate * chance),
    )


def planned_fit(trial: Trial, chance: float) -> ScreeningFit:
    """Every centre has the plan's `chance`. The outcomes are those on record, which may lack the failures."""
    size, days = len(trial), int(screening_days(trial))
    passed, waiting = trial.enrolled.astype(float), np.nan_to_num(trial.in_screening)
    failed = np.nan_to_num(trial.screened - passed - waiting)
    message = (
        f"Too few screen failures are on record, so the plan's pass probability of {chance:.0%} is taken as "
        "known. Totals screened leave out any past failures that are not on record."
    )
    notices = (Notice("screening_as_planned", message),)
    return ScreeningFit(
        Outcomes(passed, failed, waiting, None, None, notices),
        Candidate(1, Peak(chance, np.inf, 0), None, 0, 0),
        (),
        Passing((Belief(np.ones(1), np.full((1, size), chance), np.zeros((1, size))),)),
        np.append(np.zeros(days), 1),
        Waiting.counted(waiting, days, trial.schedule.earliest, trial.schedule.closes),
        np.zeros(size, np.int64),
        notices,
    )


def screened_curve(fitted: Fitted, fit: ScreeningFit, days: Floats, probabilities: Floats) -> Curve:
    """The total screened by each day. Those on record as in screening are the first of the entries ahead."""
    randomised, chance, outcomes = fitted.predictive, fit.chosen.entry.mean, fit.outcomes
    caps = randomised.country_caps
    entries = replace(
        randomised,
        rates=randomised.rates.times(1 / chance),
        room=np.rint(randomised.room / chance),
        country_caps=caps and replace(caps, room=np.rint(caps.room / chance)),
    )
    ahead = entries.curve(np.where(days > 0, days + fit.mean_days, 0), probabilities).plus(
        -outcomes.waiting.sum()
    )
    past = enrolled_by(fitted.trial, np.zeros(len(entries), np.int64), days)[0]
    so_far = np.where(days < 0, past, outcomes.screened.sum())
    return Curve(np.maximum(ahead.mean, 0), np.maximum(ahead.quantiles, 0)).plus(so_far)
