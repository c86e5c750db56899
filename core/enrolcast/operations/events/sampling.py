"""Runs simulated trials as a study, and turns what they did into dates and curves."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from enrolcast.arrays import Floats, Ints, in_days
from enrolcast.errors import InputError
from enrolcast.operations.events.enrolment import BATCH_TRIALS, Enrolment
from enrolcast.recruitment.distribution.completion import LAST_DAY, Completion
from enrolcast.recruitment.distribution.predictive import Curve
from enrolcast.recruitment.forecasting.outlook import DEFAULT_PROBABILITIES, even_days
from enrolcast.study import Study, Tally, chunk_sizes

DEFAULT_SIMULATIONS = (1_000, 5_000)
MOST_KEPT_VALUES = 50_000_000
_PILOT_WORK, _DEFAULT_WORK, _CHUNK_WORK = 150_000, 2_500_000, 5_000_000
_MOST_WORK_A_TRIAL = 20_000_000
_SECONDS_PER_WORK = 1.2e-7
_FEWEST_DAYS = 25
_DRIFTING_BATCH_TRIALS = 1_000

# Follows a batch of trials, given the enrolment days to come and the curve's days, in ascending order.
# Every array has a row for each trial. "finish" is the day of completion, "counts" has the curve's days as
# its last axis, and "work", if there, is any that does not grow with the patients. An array whose name ends
# in "_by_target" is costed as one value, so that asking for milestones does not change the simulated trials.
Follow: TypeAlias = Callable[[Floats, Floats, np.random.Generator], Tally]


@in_days("deadline", "days")
@dataclass(frozen=True, eq=False)
class Asked:
    """What to report of simulated trials: quantiles at `probabilities`, and the chance by day `deadline`.

    `days` are the curve's days, or a function that picks them given the last day they must reach. `level` is
    that of the intervals round parameters. `simulations` left as None is within `DEFAULT_SIMULATIONS`, and
    the higher the smaller the trial; they are drawn from `seed`.
    """

    deadline: float | None = None
    days: Floats | Callable[[float], Floats] = even_days
    probabilities: Floats = field(default_factory=lambda: np.array(DEFAULT_PROBABILITIES))
    level: float = 0.95
    simulations: int | None = None
    seed: int = 1

    def reach(self, finish: Floats) -> float:
        """The last day that a curve should show."""
        ends = quantiles_of(finish, self.probabilities)
        last = max(ends[ends <= LAST_DAY], default=730)
        return float(min(max(last, min(self.deadline or 0, 3 * last), 1), LAST_DAY))


@dataclass(frozen=True, eq=False)
class Sample:
    """What every trial did. `curve` summarises "counts" on `days`; "further" counts new patients."""

    trials: Tally
    completion: Completion
    days: Floats
    curve: Curve

    @property
    def simulations(self) -> int:
        return len(self.trials["finish"])


def sample(
    enrolment: Enrolment, followed: int, follow: Follow, asked: Asked, effort: float = 1, drifts: bool = False
) -> Study[Sample]:
    """`followed` patients are already enrolled, and `effort` is the work of one patient in one trial.

    A small pilot finds the cost, and how far the curve goes. A hazard that `drifts` has many families to draw
    in every batch, so its batches are fewer and larger.
    """
    most = _DRIFTING_BATCH_TRIALS if drifts else BATCH_TRIALS

    def run(trials: int, days: Floats, rng: np.random.Generator) -> Tally:
        return _joined(tally(batch, days, rng) for batch in enrolment.batches(trials, followed, rng, most))

    def tally(arrivals: Floats, days: Floats, rng: np.random.Generator) -> Tally:
        work = (followed + arrivals.shape[1]) * effort
        if work > _MOST_WORK_A_TRIAL:
            message = "There are too many patients for so many visits or moves each. Use fewer of either."
            raise InputError(message, "target" if arrivals.shape[1] > followed else "trial")
        found = follow(arrivals, days, rng)
        further = np.count_nonzero(arrivals < np.inf, axis=1)
        return found | {"further": further, "work": np.full(len(arrivals), work) + found.get("work", 0)}

    guess = (followed + enrolment.typical) * effort + enrolment.centres + 1
    pilot = run(int(np.clip(_PILOT_WORK / guess, 2, 100)), np.zeros(1), np.random.default_rng(asked.seed))
    grids = [asked.days] if not callable(asked.days) else _grids(asked.days, asked.reach(pilot["finish"]))
    days = np.unique(np.concatenate(grids))
    kept = sum(rows[0].size * (len(days) if name == "counts" else 1) for name, rows in pilot.items())
    free = sum(rows[0].size - 1 for name, rows in pilot.items() if name.endswith("_by_target"))
    work = float(pilot["work"].mean()) + 3 * enrolment.centres + (kept - free) / 4
    simulations = asked.simulations or int(np.clip(round(_DEFAULT_WORK / work, -2), *DEFAULT_SIMULATIONS))
    if kept * simulations > MOST_KEPT_VALUES:
        message = (
            f"With these dates, at most {MOST_KEPT_VALUES // kept:,} simulations can be kept. Ask for fewer."
        )
        raise InputError(message, "simulations")
    sizes = chunk_sizes(simulations, int(_CHUNK_WORK / work))

    def combine(parts: Iterable[Tally]) -> Sample:
        trials = _joined(parts)
        shown = grids[0] if len(grids) == 1 else _just_reaching(grids, asked.reach(trials["finish"]))
        curve = curve_of(trials["counts"][..., np.searchsorted(days, shown)], asked.probabilities)
        return Sample(trials, completion_of(trials["finish"], asked), shown, curve)

    seconds = simulations * work * _SECONDS_PER_WORK
    return Study(len(sizes), asked.seed, seconds, lambda index, rng: run(sizes[index], days, rng), combine)


def _grids(pick: Callable[[float], Floats], reach: float) -> list[Floats]:
    """The curve's days are counted before its true reach is known, so several choices are."""
    return [pick(min(np.ceil(reach * factor), LAST_DAY)) for factor in (0.7, 1, 1.5, 3, LAST_DAY)]


def _just_reaching(grids: list[Floats], reach: float) -> Floats:
    grid = next(grid for grid in grids if grid[-1] >= reach)
    return grid[: max(int(np.searchsorted(grid, reach)) + 1, _FEWEST_DAYS)]


def _joined(parts: Iterable[Tally]) -> Tally:
    """One row after another. Where one part's rows are narrower, the rest of them is 0."""
    listed = list(parts)
    joined = {}
    for name in listed[0]:
        arrays = [part[name] for part in listed]
        joined[name] = np.zeros((sum(map(len, arrays)), *max(a.shape[1:] for a in arrays)), arrays[0].dtype)
        first = 0
        for array in arrays:
            joined[name][(slice(first, first + len(array)), *map(slice, array.shape[1:]))] = array
            first += len(array)
    return joined


def quantiles_of(values: Floats, probabilities: Floats) -> Floats:
    """Along the first axis, the smallest value with P(X ≤ value) ≥ p; the probabilities come last."""
    ranks = np.ceil(probabilities * len(values) - 1e-9).astype(np.int64)
    return np.sort(np.moveaxis(values, 0, -1))[..., np.maximum(ranks - 1, 0)]


def curve_of(counts: Floats, probabilities: Floats) -> Curve:
    """The mean and quantiles of counts whose first axis is the simulated trial."""
    return Curve(counts.mean(axis=0), quantiles_of(counts, probabilities).astype(float))


def completion_of(finish: Floats, asked: Asked, negligible: float = 0) -> Completion:
    """From each trial's day of completion, which may be past.

    If under the share `negligible` never finish, the mean is that of the others.
    """
    finish = np.sort(np.where(finish > LAST_DAY, np.inf, finish))
    found = quantiles_of(finish, np.append(asked.probabilities, 0.5))
    steps = quantiles_of(finish, np.append(np.linspace(0, 1, 41), [0.005, 0.01, 0.99, 0.995]))
    days = np.unique(np.clip(np.concatenate([[0, finish[0] - 1, LAST_DAY], steps, found]), 0, LAST_DAY))
    chances = np.searchsorted(finish, days, side="right") / len(finish)
    by_deadline = None if asked.deadline is None else float((finish <= asked.deadline).mean())
    # Day d runs from time d − 1 to d.
    counted = finish[finish < np.inf] if np.isinf(finish).mean() < negligible else finish
    mean = float(np.maximum(counted - 0.5, 0).mean())
    return Completion(asked.probabilities, found[:-1], float(found[-1]), mean, by_deadline, days, chances)


def places(times: Floats, days: Floats) -> Ints:
    """For whole `times`, the index of the first of the ascending `days` that is no earlier."""
    span = np.arange(days[0], days[-1] + 2)
    if len(span) > times.size:
        return np.searchsorted(days, times)
    offsets = np.clip(times, span[0], span[-1]).astype(np.int64)
    offsets -= int(span[0])
    found: Ints = np.searchsorted(days, span).take(offsets, mode="clip")
    return found


def count_by(times: Floats, days: Floats) -> Ints:
    """How many of each row's whole `times` have come by each of the ascending `days`."""
    width = len(days) + 1
    cells = places(times, days) + width * np.arange(len(times))[:, None]
    return np.bincount(cells.ravel(), minlength=width * len(times)).reshape(-1, width)[:, :-1].cumsum(axis=1)


def percentage(share: float) -> str:
    """For a message. Rounding must not turn some into none or all."""
    return "under 0.1%" if 0 < share < 0.001 else "over 99.9%" if 0.999 < share < 1 else f"{share:.1%}"
