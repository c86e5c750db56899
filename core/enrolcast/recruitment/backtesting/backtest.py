"""How the models would have done on a trial's own past."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from enrolcast.arrays import Bools, Floats, in_days
from enrolcast.errors import InputError
from enrolcast.recruitment.backtesting.control import ControlChart, control_chart
from enrolcast.recruitment.fitting.fit import Fitted, fit_trial
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.record.replay import replay
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice, counted

LOSS_LEVELS = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
_DEFAULT_SHARES = (0.25, 0.4, 0.55, 0.7, 0.85)
_FEWEST_PATIENTS = 5


@dataclass(frozen=True, eq=False)
class Marks:
    """One method's forecasts of further patients against what came; one entry for each forecast.

    `lower` and `upper` are NaN for the straight line, which has no interval.
    """

    outcome: Floats
    lower: Floats
    median: Floats
    upper: Floats
    loss: Floats

    @classmethod
    def of(cls, outcome: Floats, quantiles: Floats, interval: Floats) -> "Marks":
        """`quantiles` are (forecasts, `LOSS_LEVELS`), and `interval` is (forecasts, 2)."""
        return cls(outcome, interval[:, 0], quantiles[:, 3], interval[:, 1], pinball_loss(outcome, quantiles))

    @classmethod
    def joined(cls, parts: Sequence["Marks"]) -> Self:
        """The forecasts of all the parts, in order."""
        return cls(
            *(np.concatenate(values) for values in zip(*(vars(part).values() for part in parts), strict=True))
        )

    @property
    def covered(self) -> Bools:
        return (self.lower <= self.outcome) & (self.outcome <= self.upper)

    @property
    def bias(self) -> Floats:
        """Negative where fewer came than the median."""
        return np.log1p(self.outcome) - np.log1p(self.median)


def pinball_loss(outcome: Floats, quantiles: Floats) -> Floats:
    """On log(1 + patients), so that large and small trials weigh alike; the mean over `LOSS_LEVELS`."""
    error = np.log1p(outcome)[:, None] - np.log1p(quantiles)
    loss: Floats = np.maximum(LOSS_LEVELS * error, (LOSS_LEVELS - 1) * error).mean(axis=1)
    return loss


@dataclass(frozen=True, eq=False)
class Cut:
    """`days` count from the whole trial's day 0. `fitted` is under the caller's own model."""

    day: float
    fitted: Fitted
    later_patients: Floats
    days: Floats
    marks: dict[str, Marks]


@dataclass(frozen=True, eq=False)
class Backtest:
    """The forecasts made at each of the `cuts`, and their `marks` over all cuts, by method.

    `control` sets what came against one earlier forecast, and `notices` are the warnings.
    """

    cuts: list[Cut]
    marks: dict[str, Marks]
    control: ControlChart
    notices: tuple[Notice, ...]


@in_days("horizons")
@dataclass(frozen=True, eq=False)
class Replays:
    """Forecasts of a `trial` under a `model` from earlier days, with intervals at `level`.

    Each cut is forecast to `horizons` days on, or by default half-way to day 0 and to day 0. With
    `as_planned`, openings, closings and pauses after a cut are taken as known at it.
    """

    trial: Trial
    model: Model
    level: float = 0.9
    horizons: Floats | None = None
    as_planned: bool = False

    @property
    def models(self) -> dict[str, Model]:
        """The caller's model with each kind of rates."""
        return {
            "adaptive": replace(self.model, rates="adaptive", uncertainty="integrated"),
            "constant": replace(self.model, rates="constant"),
        }

    @in_days("days", "control_from")
    def run(self, days: Sequence[float] = (), control_from: float | None = None) -> Backtest:
        """By default, cuts fall where 25% to 85% of the patients were in, and control starts half-way."""
        past = self.trial.enrolments
        if not len(past):
            message = "A back-test replays dated patients. Give `patients` with `enrolled_on`, or `periods`."
            raise InputError(message, "trial", "patients")
        if not past.by_centre:
            message = "A back-test follows centres. Name the centre in each period, or leave `centres` out."
            raise InputError(message, "trial", "periods")
        cuts = [self._cut(day, "cuts", index) for index, day in enumerate(days)] or list(self._default_cuts())
        if not cuts:
            message = "There is too little history to replay. Try again with more patients, or give `cuts`."
            raise InputError(message, "trial", "patients")
        marks = {name: Marks.joined([cut.marks[name] for cut in cuts]) for name in cuts[0].marks}
        start = cuts[len(cuts) // 2] if control_from is None else self._cut(control_from, "control_from")
        control = control_chart(start.fitted, start.day, start.later_patients, self.level, past)
        return Backtest(cuts, marks, control, (*self.trial.notices, *self._notices(cuts, marks)))

    def _default_cuts(self) -> Iterator[Cut]:
        past = self.trial.enrolments
        patients = np.repeat(past.end, past.enrolled.astype(np.int64))
        days = np.quantile(patients, _DEFAULT_SHARES, method="lower").tolist()
        for day in sorted({self.trial.periods.cut_by(day) for day in days}):
            if (patients <= day).sum() >= _FEWEST_PATIENTS and len(self._ends(day)):
                yield self._cut(day, "trial", "patients")

    def _ends(self, day: float) -> Floats:
        asked = np.array([np.ceil(day / 2), 0]) if self.horizons is None else day + self.horizons
        ends = np.unique([self.trial.periods.cut_by(end) for end in asked.tolist()])
        return ends[(ends > day) & (ends <= 0)]

    def _cut(self, day: float, *field: str | int) -> Cut:
        day = self.trial.periods.cut_by(day)
        ends = np.zeros(1) if field == ("control_from",) else self._ends(day)
        if day >= 0 or not len(ends):
            raise InputError("This leaves no forecast to check by `as_of`. Choose an earlier date.", *field)
        try:
            then, centres = replay(self.trial, day, self.as_planned)
            # Only the centres known at the cut are followed, so none is to be expected beside them.
            whole = self.trial.undivided
            then = replace(then, centres_complete=not whole, centres_listed=True)
            fits = {name: fit_trial(then, model) for name, model in self.models.items()}
        except InputError as error:
            raise InputError(
                f"On that day the trial could not be forecast. {error.message}", *field
            ) from None
        past = self.trial.enrolments
        past = past.where(np.isin(past.centre, centres) & (past.end > day))
        later = np.sort(np.repeat(past.end, past.enrolled.astype(np.int64)))
        outcome = np.searchsorted(later, ends, side="right").astype(float)
        levels = np.append(LOSS_LEVELS, [0.5 - self.level / 2, 0.5 + self.level / 2])
        curves = {
            name: fitted.predictive.curve(ends - day, levels).quantiles for name, fitted in fits.items()
        }
        marks = {name: Marks.of(outcome, curve[:, :-2], curve[:, -2:]) for name, curve in curves.items()}
        line = then.enrolled.sum() / max(1 - then.started, 1) * (ends - day)
        marks["straight_line"] = Marks.of(
            outcome, np.tile(line[:, None], len(LOSS_LEVELS)), np.full((len(ends), 2), np.nan)
        )
        return Cut(day, fits["adaptive" if self.model.adaptive else "constant"], later, ends, marks)

    def _notices(self, cuts: list[Cut], marks: dict[str, Marks]) -> Iterator[Notice]:
        message = (
            f"The {counted(len(marks['adaptive'].outcome), 'forecast')} here share one history, so they "
            "succeed or fail together. Take the coverage as a rough guide."
        )
        yield Notice("one_history", message)
        first = min(cuts, key=lambda cut: cut.day)
        followed = first.fitted.trial.enrolled.sum() + len(first.later_patients)
        if left_out := int(self.trial.enrolled.sum() - followed):
            message = (
                "Centres not yet known at a cut are left out of its counts, forecast and outcome alike: "
                f"{counted(left_out, 'patient')} at the first cut. The finish date counts them."
            )
            yield Notice("later_centres_left_out", message)
