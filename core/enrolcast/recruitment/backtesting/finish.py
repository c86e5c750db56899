"""How the forecast of a whole trial's finish would have done, beside a spreadsheet's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from scipy import special

from enrolcast.arrays import Bools, Floats
from enrolcast.errors import InputError
from enrolcast.recruitment.backtesting.backtest import LOSS_LEVELS, Marks, pinball_loss
from enrolcast.recruitment.distribution.completion import LAST_DAY, completion
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.fitting.openings import first_patient_days
from enrolcast.recruitment.record.replay import replay
from enrolcast.recruitment.record.trial import FurtherCentres, Trial

# What a cut is told of the centres that open after it: nothing, how many they are, or their opening days.
Told = Literal["nothing", "count", "dates"]

# A trial's last patients trickle in after it has all but closed, so the finish scored is that of this share.
FINISHED_SHARE = 0.95
CUT_SHARES = (0.15, 0.25, 0.35, 0.5, 0.65, 0.8)
FEWEST_PATIENTS, FEWEST_DAYS_LEFT = 20, 14
# The spreadsheet: the pace of so many days, and a spread in log time of this much times Student's t₄.
_PACE_DAYS, _PACE_SPREAD = 90, 0.3
_WILD = 10


@dataclass(frozen=True, eq=False)
class DateMarks(Marks):
    """Marks whose outcome is the days that were left. The loss is on their logarithm."""

    @classmethod
    def of(cls, outcome: Floats, quantiles: Floats, interval: Floats) -> "DateMarks":
        """`quantiles` are (forecasts, `LOSS_LEVELS`), and `interval` is (forecasts, 2), all in days."""
        quantiles, interval = (each.clip(1, LAST_DAY) for each in (quantiles, interval))
        loss = pinball_loss(outcome - 1, quantiles - 1)
        return cls(outcome, interval[:, 0], quantiles[:, 3], interval[:, 1], loss)

    @property
    def bias(self) -> Floats:
        """log(days left / median): negative where the trial finished sooner than forecast."""
        return np.log(self.outcome / self.median)

    @property
    def wild(self) -> Bools:
        """Where the interval's end was more than ten times too far off."""
        return self.upper > _WILD * self.outcome


@dataclass(frozen=True, eq=False)
class Finish:
    """The trial got its `target`-th patient on `day`. Each method has marks for the days in `cuts`."""

    target: int
    day: float
    cuts: Floats
    enrolled: Floats
    marks: dict[str, DateMarks]


def finish_backtest(
    trial: Trial,
    models: Mapping[str, Model],
    cuts: Sequence[float] = (),
    level: float = 0.9,
    told: Told = "nothing",
    target: int | None = None,
    reached: float | None = None,
) -> Finish | None:
    """Forecasts, from each cut, the day on which the trial reached `target`; the pace's marks are "pace".

    By default the target is 95% of the patients so far, and cuts fall where 15% to 80% were in. Cuts with
    under 20 patients, or under 14 days to go, are left out; if none is left, the result is None.
    With periods, the target counts as `reached` at the end of one unless the day is given.
    """
    past = trial.enrolments
    if not len(past):
        return None
    target = target or max(int(FINISHED_SHARE * past.enrolled.sum()), 1)
    done = past.day_of(target) if reached is None else reached
    days = np.unique([past.cut_by(day) for day in cuts] or default_cuts(trial))
    days = days[(past.total_by(days) >= FEWEST_PATIENTS) & (done - days >= FEWEST_DAYS_LEFT)]
    if not len(days):
        return None
    levels = np.append(LOSS_LEVELS, [0.5 - level / 2, 0.5 + level / 2])
    found: dict[str, list[Floats]] = {name: [] for name in (*models, "pace")}
    for day in days.tolist():
        then = _known_on(trial, day, done, told)
        remaining = target - int(then.enrolled.sum())
        for name, model in models.items():
            try:
                chance_by = partial(fit_trial(then, model).predictive.at_least, remaining)
            except InputError as error:
                raise InputError(
                    f"On a cut the trial could not be forecast. {error.message}", "cuts"
                ) from None
            found[name].append(completion(chance_by, levels, with_mean=False).quantiles)
        found["pace"].append(pace_forecast(then, remaining, levels))
    tables = {name: np.array(rows) for name, rows in found.items()}
    marks = {name: DateMarks.of(done - days, each[:, :-2], each[:, -2:]) for name, each in tables.items()}
    return Finish(target, done, days, past.total_by(days), marks)


def default_cuts(trial: Trial) -> list[float]:
    """The days on which each of `CUT_SHARES` of a trial's dated patients was passed."""
    past = trial.enrolments
    return [past.cut_by(past.day_of(int(share * past.enrolled.sum()) + 1)) for share in CUT_SHARES]


def pace_forecast(trial: Trial, remaining: int, probabilities: Floats) -> Floats:
    """Quantiles of the days that `remaining` more patients take, at the pace of the last 90 days.

    The spread is fixed, but for the Poisson error of the patients counted and of those to come.
    """
    past = trial.enrolments
    days = min(_PACE_DAYS, 1 - past.start.min())
    recent = 0.5 + past.enrolled @ np.clip((past.end + days) / (past.end - past.start + 1), 0, 1)
    spread = np.sqrt(_PACE_SPREAD**2 + 1 / recent + 1 / remaining)
    return np.asarray(remaining * days / recent * np.exp(spread * special.stdtrit(4, probabilities)))


def _known_on(trial: Trial, day: float, done: float, told: Told) -> Trial:
    schedule = trial.schedule
    opened = np.where(np.isnan(schedule.latest), first_patient_days(trial)[0], schedule.latest)
    later = (opened > day) & (opened <= done)
    if told == "dates":
        earliest, latest = (
            np.where(later & np.isnan(each), opened, each) for each in (schedule.earliest, schedule.latest)
        )
        trial = replace(trial, schedule=replace(schedule, earliest=earliest, latest=latest))
    then = replay(trial, day, as_planned=told == "dates")[0]
    if told == "nothing" or trial.undivided:
        return replace(then, centres_complete=False)
    then = replace(then, centres_complete=True, centres_listed=True)
    return then.with_centres([FurtherCentres(int(later.sum()))]) if told == "count" else then
