"""The chance that going on will reach the wanted conclusion, and the patients needed (Elqasyr 2008, §6.3)."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from enrolcast.allocation.contrasts import Contrast, PairedCounts, probability_above, shapes
from enrolcast.allocation.enumeration import enumerate_paths, enumeration_seconds
from enrolcast.allocation.outcomes import Outcomes
from enrolcast.allocation.rules.interface import Rule, pick
from enrolcast.allocation.simulation import MAX_PATIENTS, Delay, checkpoints, plan_work, simulate_outcomes
from enrolcast.allocation.state import EVERY_TRIAL, State
from enrolcast.beta import Beta
from enrolcast.errors import InputError
from enrolcast.results import Notice
from enrolcast.study import Study, Tally, add_up, chunk_sizes


@dataclass(frozen=True)
class Conclusion:
    """That P(the first arm's `contrast` with another > `margin`) is above `threshold`, for each other arm."""

    contrast: Contrast
    margin: float
    threshold: float

    def __post_init__(self) -> None:
        if self.contrast == "difference" and not -1 < self.margin < 1:
            raise InputError("A margin for the difference must lie between −1 and 1.", "margin")
        if self.contrast != "difference" and self.margin <= 0:
            raise InputError("A margin for a ratio must be above 0; 1 means no effect.", "margin")

    def chance(self, further: Outcomes, beliefs: Sequence[Beta]) -> float:
        """The chance of this conclusion over the `further` outcomes, given today's `beliefs`."""
        reached = np.ones(further.chances.size, bool)
        for other in range(1, len(beliefs)):
            if reached.any():
                rows = np.ix_(np.array([0, other]), reached)
                pairs = PairedCounts(
                    further.successes[rows], further.failures[rows], [beliefs[0], beliefs[other]]
                )
                reached[reached.copy()] = pairs.surer_than(self.threshold, self.contrast, self.margin)
        return float(further.chance_of(reached))


@dataclass(frozen=True)
class Prediction:
    """`probabilities` go with `sizes` further patients. `posteriors` is today's, against each other arm."""

    exact: bool
    sizes: list[int]
    probabilities: list[float]
    posteriors: list[float]
    needed: int | None
    notices: list[Notice]


@dataclass(frozen=True)
class _Continuation:
    rule: Rule
    state: State
    beliefs: list[Beta]
    conclusion: Conclusion
    sizes: list[int]
    wanted: float

    def enumerated(self) -> Tally:
        """The curve, and the size found by bisection within its first step that reaches `wanted`."""

        def chances(sizes: list[int]) -> list[float]:
            course = enumerate_paths(self.rule, self.state, sizes)
            return [self.conclusion.chance(paths.predicted(self.beliefs), self.beliefs) for paths in course]

        curve = chances(self.sizes)
        step = self._first_step(curve)
        if not step:
            return {"curve": np.array(curve)}
        between = range(self.sizes[step - 1] + 1, self.sizes[step])
        needed = between.start + bisect_left(between, True, key=lambda n: chances([n])[0] >= self.wanted)
        return {"curve": np.array(curve), "needed": np.array(needed)}

    def simulated(self, trials: int, weight: float, delay: Delay | None, rng: np.random.Generator) -> Tally:
        state = self.state.repeated(trials)
        rates = rng.beta(*shapes(self.beliefs), size=(state.arms, trials))
        for _ in range(int(self.state.pending.sum())):
            arm = pick(state.pending, rng)
            self.rule.observe(state, EVERY_TRIAL, arm, rng.random(trials) < rates[arm, np.arange(trials)])
        won = (state.successes - self.state.successes).astype(np.int64)
        lost = (state.failures - self.state.failures).astype(np.int64)
        curve = [
            self.conclusion.chance(
                Outcomes(new.successes + won, new.failures + lost, new.chances), self.beliefs
            )
            for new in simulate_outcomes(self.rule, state, rates, self.sizes, delay, weight, rng)
        ]
        return {"curve": np.array(curve)}

    def _first_step(self, curve: list[float]) -> int | None:
        return next((step for step, chance in enumerate(curve) if chance >= self.wanted), None)

    def prediction(self, tally: Tally, exact: bool) -> Prediction:
        curve, (first, *others) = np.minimum(tally["curve"], 1).tolist(), self.beliefs
        contrast, margin = self.conclusion.contrast, self.conclusion.margin
        posteriors = [probability_above(contrast, margin, [first, other]) for other in others]
        step = self._first_step(curve)
        needed = None if step is None else int(tally.get("needed", self.sizes[step]))
        notices = []
        if step is None:
            message = (
                f"None of the sizes tried, up to {self.sizes[-1]:,} further patients, gives a "
                f"{100 * self.wanted:g}% chance of the conclusion."
            )
            if min(posteriors) < self.wanted:
                message += (
                    " Nor would a very large trial: on today's evidence, the chance that the conclusion "
                    f"is true is at most {min(posteriors):.1%}."
                )
            notices.append(Notice("probability_not_reached", message))
        elif min(curve[step:]) < self.wanted:
            message = (
                f"The chance reaches {100 * self.wanted:g}% with {needed:,} further patients, but falls "
                "below it again at some larger sizes. Look at the whole curve."
            )
            notices.append(Notice("probability_falls_again", message))
        return Prediction(exact, self.sizes, curve, posteriors, needed, notices)


def predict_conclusion(
    rule: Rule,
    state: State,
    priors: Sequence[Beta],
    conclusion: Conclusion,
    max_patients: int,
    *,
    wanted: float = 0.8,
    delay: Delay | None = None,
    simulations: int = 10_000,
    seed: int = 1,
    exact: bool = True,
) -> Study[Prediction]:
    """Returns a study of the chance of a `conclusion`, if a trial goes on to `max_patients` in all.

    The trial continues under its `rule` from `state`, with rates drawn from the posteriors of its `priors`,
    and responses that come at once or after a `delay`. Those pending today come in, in random order, before
    the next patient. The result also has the further patients that give the chance `wanted`. With `exact` the
    trial is enumerated if it can be; otherwise `simulations` trials are drawn from `seed`.
    """
    enrolled, pending = int(state.patients.sum()), int(state.pending.sum())
    further = max_patients - enrolled
    if further < 0:
        raise InputError(f"The trial already has {enrolled:,} patients; give at least that.", "max_patients")
    if further + pending > MAX_PATIENTS:
        message = f"That leaves {further + pending:,} responses to predict; the limit is {MAX_PATIENTS:,}."
        raise InputError(message, "max_patients")
    counts = zip(priors, state.successes[:, 0].tolist(), state.failures[:, 0].tolist(), strict=True)
    beliefs = [prior.updated(successes, failures) for prior, successes, failures in counts]
    trial = _Continuation(rule, state, beliefs, conclusion, [0, *checkpoints(further)], wanted)
    cost = enumeration_seconds(rule, state.arms, further) if exact and not (delay or pending) else None
    if cost:
        return Study(
            1,
            seed,
            2 * cost,
            lambda *_: trial.enumerated(),
            lambda parts: trial.prediction(add_up(parts), True),
        )
    distinct = min(1, (further + pending) ** 2 / max(simulations, 1)) if state.arms == 2 else state.arms / 2
    analysis = len(trial.sizes) * (3e-7 * state.arms + 8e-6 * distinct)
    most, seconds = plan_work(simulations, state.arms, further + pending, delay, analysis)
    chunks = chunk_sizes(simulations, most)
    return Study(
        len(chunks),
        seed,
        seconds,
        lambda chunk, rng: trial.simulated(chunks[chunk], 1 / simulations, delay, rng),
        lambda parts: trial.prediction(add_up(parts), False),
    )
