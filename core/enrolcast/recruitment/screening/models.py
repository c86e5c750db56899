"""The five screening models of Minois (2016) §2.3.2, fitted and compared.

| Model | Chance of staying at entry | Loss during screening |
|---|---|---|
| 1 | common | none |
| 2 | beta | none |
| 3 | common | exponential, common rate |
| 4 | common | exponential, gamma rates |
| 5 | beta | exponential, gamma rates |

In models 1 and 2 the outcome is settled at entry, but a failure may come to light on any day.
"""

from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from enrolcast.arrays import Floats, Ints
from enrolcast.errors import InputError
from enrolcast.recruitment.record.trial import Trial
from enrolcast.recruitment.screening.outcomes import ModelNumber, Outcomes, Screening, Spells, outcomes_of
from enrolcast.recruitment.screening.passing import Passing
from enrolcast.recruitment.screening.stages import Belief, Entry, Loss, Peak, staying
from enrolcast.recruitment.screening.timing import LifeTable, later
from enrolcast.recruitment.screening.unusual import unusual
from enrolcast.recruitment.screening.waiting import Waiting
from enrolcast.results import Notice

MODELS: tuple[ModelNumber, ...] = get_args(ModelNumber)
_ENTRY_VARIES, _LOSS_VARIES = (2, 5), (4, 5)
# A model that trails the best by this much in AIC has essentially no support (Burnham and Anderson 2002).
_NO_SUPPORT = 10


@dataclass(frozen=True)
class Candidate:
    """One model at its maximum likelihood."""

    model: ModelNumber
    entry: Peak
    loss: Peak | None
    log_likelihood: float
    parameters: int

    @property
    def aic(self) -> float:
        return 2 * (self.parameters - self.log_likelihood)


@dataclass(frozen=True, eq=False)
class ScreeningFit:
    """The `candidates` among the models of screen failure that fit the `outcomes`, and the one `chosen`.

    `passing` is what it believes of each centre's chance of passing, and `waiting` are the patients still in
    screening. `passes[d]` is in proportion to the chance of being randomised d days after entering screening.
    `unusual` is −1 or 1 for a centre that passes unusually few or many. `notices` are the warnings.
    """

    outcomes: Outcomes
    chosen: Candidate
    candidates: tuple[Candidate, ...]
    passing: Passing
    passes: Floats
    waiting: Waiting
    unusual: Ints
    notices: tuple[Notice, ...]

    @property
    def mean_days(self) -> float:
        """The mean days from entering screening to being randomised."""
        return float(np.average(np.arange(len(self.passes)), weights=self.passes))


def fit_screening(trial: Trial, screening: Screening, integrated: bool = True) -> ScreeningFit:
    """Returns the fit of every model of screen failure that the `trial`'s data allow.

    It takes the one that `screening` asks for, or the one of least AIC. With `integrated`, the error of its
    parameters is carried on.
    """
    outcomes = outcomes_of(trial, screening.days)
    spells = outcomes.spells
    if screening.model not in (None, 1, 2) and not outcomes.all_dated:
        message = (
            f"Model {screening.model} needs dated rows: every screened patient in `trial.patients`, with "
            "`screened_on` and any `enrolled_on` or `failed_on`. Give them, or use model 1, 2 or `auto`."
        )
        row = outcomes.first_undated
        path = ("screening", "model") if row is None else ("trial", "patients", row, "screened_on")
        raise InputError(message, *path)

    table = spells and LifeTable.of(spells, screening.days)
    passes, waiting = (
        _as_dated(spells, table) if spells and table else _as_counted(trial, outcomes, screening)
    )
    # A wait is evidence too: worth `base` of a pass, and 1 − base − slope of a failure.
    settled = Entry(
        outcomes.passed + waiting.by_centre(waiting.base, len(trial)),
        outcomes.failed + waiting.by_centre(np.maximum(1 - waiting.base - waiting.slope, 0), len(trial)),
    )
    log_likelihood, parameters = settled.common.log_likelihood, 1
    staged: list[Candidate] = []
    if spells and table and outcomes.all_dated:
        log_likelihood, parameters = table.failure_fit()
        entry, loss = _stages(spells, len(trial))
        staged = [_staged_candidate(model, entry, loss) for model in MODELS[2:]]
    gain = settled.varying.log_likelihood - settled.common.log_likelihood
    candidates = (
        Candidate(1, settled.common, None, log_likelihood, parameters),
        Candidate(2, settled.varying, None, log_likelihood + gain, parameters + 1),
        *staged,
    )
    best = min(candidates, key=lambda candidate: candidate.aic)
    chosen = candidates[screening.model - 1] if screening.model else best

    varies = chosen.model in _ENTRY_VARIES
    if spells and table and chosen.loss:
        rates = loss.belief(chosen.model in _LOSS_VARIES, integrated)
        passing, passes, waiting = _with_loss(entry.belief(varies, integrated), rates, loss, spells, table)
    else:
        passing = Passing((settled.belief(varies, integrated),))
    flags = unusual(settled.stayed, settled.left)
    notices = (*outcomes.notices, *_remarks(trial, chosen, best, flags))
    return ScreeningFit(outcomes, chosen, candidates, passing, passes, waiting, flags, notices)


def _as_counted(trial: Trial, outcomes: Outcomes, screening: Screening) -> tuple[Floats, Waiting]:
    waiting = Waiting.counted(
        outcomes.waiting, screening.days, trial.schedule.earliest, trial.schedule.closes
    )
    if screening.failures_known == "at-entry":
        waiting = waiting.with_chances(np.ones(len(waiting.size)), np.zeros(len(waiting.size)))
    return np.append(np.zeros(screening.days), 1), waiting


def _as_dated(spells: Spells, table: LifeTable) -> tuple[Floats, Waiting]:
    """A patient's chance c after waiting so long is put as a mixture of the usual chance r and 1 or 0.

    That has the score of the exact likelihood at r, and keeps the beta prior conjugate.
    """
    passes, fails = table.fates()
    waiting = Waiting.dated(spells, passes)
    usual = passes.sum()
    chance = later(passes)[waiting.row] / later(passes + fails)[waiting.row]
    base = np.clip((chance - usual) / (1 - usual), 0, 1)
    return passes, waiting.with_chances(base, np.minimum(1 - base, chance / usual))


def _stages(spells: Spells, centres: int) -> tuple[Entry, Loss]:
    def summed(values: ArrayLike) -> Floats:
        return np.bincount(spells.centre, np.asarray(values, float), centres).astype(float)

    left, lost = 1.0 * (spells.failed & (spells.length == 0)), 1.0 * (spells.failed & (spells.length > 0))
    # A patient lost on a day was there for half of it.
    return Entry(summed(1 - left), summed(left)), Loss(summed(lost), summed(spells.length - lost / 2))


def _staged_candidate(model: ModelNumber, entry: Entry, loss: Loss) -> Candidate:
    first = entry.varying if model in _ENTRY_VARIES else entry.common
    second = loss.varying if model in _LOSS_VARIES else loss.common
    parameters = 2 + (model in _ENTRY_VARIES) + (model in _LOSS_VARIES)
    return Candidate(model, first, second, first.log_likelihood + second.log_likelihood, parameters)


def _with_loss(
    entry: Belief, rates: Belief, loss: Loss, spells: Spells, table: LifeTable
) -> tuple[Passing, Floats, Waiting]:
    """A wait of uncertain length is replaced by the fixed one that loses as many at the pooled rate."""
    # Held off 0, where the ratios below are 0/0, and off rates at which nobody would last the wait.
    due = table.due()
    pooled = float(np.clip(loss.common.mean, 1e-7, 200 / len(due)))
    passes = due * np.exp(-pooled * np.arange(len(due)))
    wait = max(-np.log(passes.sum()) / pooled, 0)
    once, twice = (staying(rates.mean, rates.variance, days) for days in (wait, 2 * wait))
    passing = Passing((entry, Belief(rates.weights, once, np.maximum(twice - once**2, 0))))

    waiting = Waiting.dated(spells, passes)
    age, centre = waiting.row, waiting.centre
    rest = np.maximum(-np.log(later(passes)[age] / later(due)[age]) / pooled - age, 0)
    mean, variance = (values[centre] for values in rates.overall())
    chance = staying(mean, variance, rest)
    together = staying(mean, variance, rest + wait) - chance * staying(mean, variance, wait)
    pass_mean, pass_variance = (values[centre] for values in passing.moments)
    slope = entry.overall()[0][centre] * np.maximum(together, 0) / (pass_variance + 1e-8)
    return passing, passes, waiting.with_chances(chance - slope * pass_mean, slope)


def _remarks(trial: Trial, chosen: Candidate, best: Candidate, flags: Ints) -> list[Notice]:
    notices = []
    if chosen.aic > best.aic + _NO_SUPPORT:
        message = (
            f"Screening model {best.model} fits these data far better than model {chosen.model}, so the "
            "pass rate and its interval may be off. Use `auto`."
        )
        notices.append(Notice("screening_model_poor", message))
    for sign, word in ((-1, "few"), (1, "many")):
        if (flags == sign).any():
            message = f"Unusually {word} screened patients are randomised at: {trial.named(flags == sign)}."
            notices.append(Notice("unusual_pass_rate", message))
    return notices
