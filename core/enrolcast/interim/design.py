"""Designs whose arms have fixed sizes at each look, evaluated exactly."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from enrolcast.arrays import Bools, Floats
from enrolcast.errors import InputError
from enrolcast.interim.hypotheses import Hypothesis, Thresholds, above, below
from enrolcast.interim.performance import (
    Performance,
    Properties,
    Scenarios,
    StopRegion,
    check_growing,
    for_each_interim,
    stop_regions,
)
from enrolcast.interim.transitions import Matrix, binomial, carry, is_narrow, lookahead, lookback
from enrolcast.results import Notice

Rule: TypeAlias = Literal["posterior", "predictive"]
_Step: TypeAlias = "tuple[Matrix | None, Matrix | None]"

MAX_ARM_PATIENTS = 2_000
MAX_OUTCOMES = 12_000_000
MAX_BOUNDARY_ROWS = 20_000


class Look(NamedTuple):
    """The patients with known outcomes on the `experimental` and `control` arms."""

    experimental: int
    control: int = 0


@dataclass(frozen=True)
class Plan:
    """A design but for its thresholds: the `hypothesis`, and the cumulative sizes of the `looks`.

    The last look is the final analysis. `rule` names the probability that interim looks hold against the
    thresholds: the posterior (Thall and Simon, 1994) or the predictive (Lee and Liu, 2008).
    """

    hypothesis: Hypothesis
    looks: Sequence[Look]
    rule: Rule

    def __post_init__(self) -> None:
        check_growing(self.totals)
        for index, (before, now) in enumerate(pairwise([Look(0), *self.looks])):
            if now.experimental < before.experimental or now.control < before.control:
                raise InputError("An arm has fewer patients than at the look before.", "looks", index)
            if max(now) > MAX_ARM_PATIENTS:
                raise InputError(f"The limit is {MAX_ARM_PATIENTS:,} patients an arm.", "looks", index)
        rows = sum(look.control + 1 for look in self.looks)
        if self.outcomes > MAX_OUTCOMES or rows > MAX_BOUNDARY_ROWS:
            raise InputError(
                f"These looks have {self.outcomes:,} possible outcomes and {rows:,} rows of boundaries; the "
                f"limits are {MAX_OUTCOMES:,} and {MAX_BOUNDARY_ROWS:,}. Use fewer looks.",
                "looks",
            )

    @property
    def totals(self) -> list[int]:
        """The patients at each look, over both arms."""
        return [sum(look) for look in self.looks]

    @property
    def outcomes(self) -> int:
        """How many pairs of counts the looks can show in all."""
        return sum((look.experimental + 1) * (look.control + 1) for look in self.looks)

    @property
    def pass_seconds(self) -> float:
        """The rough cost of carrying one table through all the looks."""
        terms = sum(
            (now.experimental + 1) * (now.control + 1) * (12 * (new - old) if is_narrow(old, new) else old)
            for before, now in pairwise(self.looks)
            for old, new in zip(before, now, strict=True)
        )
        return self.outcomes * 1.5e-8 + terms * 8e-11

    @cached_property
    def _final_probabilities(self) -> Floats:
        return self.hypothesis.table(*self.looks[-1])

    @cached_property
    def _lookaheads(self) -> list[_Step]:
        belief = self.hypothesis
        return [
            (
                lookahead(belief.prior, e, next_e) if next_e > e else None,
                lookahead(belief.control_prior, c, next_c) if next_c > c else None,
            )
            for (e, c), (next_e, next_c) in pairwise(self.looks)
        ]

    @cached_property
    def _lookbacks(self) -> list[_Step]:
        return [
            (lookback(e, next_e) if next_e > e else None, lookback(c, next_c) if next_c > c else None)
            for (e, c), (next_e, next_c) in pairwise(self.looks)
        ]

    def decisions(
        self, posterior_threshold: float, futility: Floats, efficacy: Floats
    ) -> Iterator[tuple[Bools, Bools]]:
        """For each look, which outcomes stop for efficacy and which for futility.

        Thresholds are indexed by interim look and variant; decisions by experimental successes, control
        successes and variant. Both probabilities are predictive means of their next values, so they are
        carried back from the final analysis.
        """
        succeeds = above(self._final_probabilities, posterior_threshold)
        tables = [self._final_probabilities if self.rule == "posterior" else succeeds.astype(float)]
        for step in reversed(self._lookaheads):
            tables.append(carry(tables[-1], *step))
        for table, low, high in zip(tables[:0:-1], futility, efficacy, strict=True):
            yield above(table[..., None], high), below(table[..., None], low)
        yield succeeds[..., None], ~succeeds[..., None]

    def stop_chances(
        self, decisions: Iterable[tuple[Bools, Bools]], rates: Floats, control_rates: Floats
    ) -> Floats:
        """The chance of each ending, indexed by conclusion (efficacy, futility), scenario, variant and look.

        Given the counts at a look, the chance of having come so far does not depend on the true rates.
        One pass finds it, and each scenario then only weighs the counts by their binomial chances.
        """
        running = np.ones((1, 1, 1))
        chances = []
        for index, (efficacy, futility) in enumerate(decisions):
            if index:
                running = carry(running, *self._lookbacks[index - 1])
            look = self.looks[index]
            rows, columns = binomial(look.experimental, rates), binomial(look.control, control_rates)
            by_control = [np.tensordot(rows, running * stops, 1) for stops in (efficacy, futility)]
            chances.append(np.einsum("dscv,sc->dsv", by_control, columns))
            if index + 1 < len(self.looks):
                running = running * ~(efficacy | futility)
        return np.asarray(np.minimum(np.stack(chances, axis=-1), 1.0))


@dataclass(frozen=True)
class Evaluation:
    """A design's stopping `boundaries`, its frequentist `properties`, and `notices` about them.

    `worst_null` is the control rate with the largest type I error, and that error; for two arms only.
    """

    boundaries: list[StopRegion]
    properties: Properties
    worst_null: tuple[float, float] | None
    notices: list[Notice]


def evaluate_design(
    plan: Plan,
    scenarios: Scenarios,
    *,
    posterior_threshold: float,
    thresholds: Thresholds | Sequence[Thresholds],
    rates: Sequence[float] | None = None,
) -> Evaluation:
    """Returns the boundaries and frequentist properties of a `plan`, summed over every possible outcome.

    Interim looks stop by `thresholds`, one pair for all or a pair for each, and the final analysis succeeds
    above `posterior_threshold`. The design is judged at the true rates of `scenarios`, and along a curve of
    experimental `rates`, by default round them.

    >>> from enrolcast import Beta
    >>> from enrolcast.interim import Hypothesis, Look, Plan, Scenarios, Thresholds, evaluate_design
    >>> claim = Hypothesis(Beta(0.2, 0.8), control=0.2)
    >>> plan = Plan(claim, [Look(10), Look(20), Look(36)], "predictive")
    >>> truth = Scenarios.of(claim, control=0.2, alternative=0.4)
    >>> found = evaluate_design(plan, truth, posterior_threshold=0.9, thresholds=Thresholds(futility=0.05))
    >>> [round(each.success_probability, 3) for each in (found.properties.null, found.properties.alternative)]
    [0.081, 0.879]
    """
    interims = for_each_interim(thresholds, len(plan.looks))
    futility, efficacy = np.array([(t.futility, t.efficacy) for t in interims]).reshape(-1, 2).T[..., None]
    decisions = list(plan.decisions(posterior_threshold, futility, efficacy))
    boundaries = [
        region
        for look, (good, bad) in enumerate(decisions)
        for region in stop_regions(look, good[..., 0], bad[..., 0])
    ]
    curve = sorted(
        {scenarios.null, scenarios.alternative, *(scenarios.curve_rates() if rates is None else rates)}
    )
    nulls = _null_line(scenarios) if plan.looks[-1].control else []
    pairs = np.array([*((rate, scenarios.control) for rate in curve), *nulls])
    chances = plan.stop_chances(decisions, *pairs.T)[:, :, 0]
    properties = Properties.of(
        scenarios,
        [_performance(plan, rate, scenarios.control, chances[:, i]) for i, rate in enumerate(curve)],
    )
    errors = np.minimum(chances[0, len(curve) :].sum(axis=1), 1.0)
    worst = (nulls[int(errors.argmax())][1], float(errors.max())) if nulls else None
    return Evaluation(boundaries, properties, worst, _notices(properties, boundaries, worst))


def _null_line(scenarios: Scenarios) -> list[tuple[float, float]]:
    """Pairs of rates with the null scenario's difference, at every hundredth of the control rate."""
    gap = scenarios.null - scenarios.control
    pairs = [(round(step / 100 + gap, 12), step / 100) for step in range(101)]
    return [(scenarios.null, scenarios.control), *(pair for pair in pairs if 0 <= pair[0] <= 1)]


def _performance(plan: Plan, rate: float, control_rate: float, chances: Floats) -> Performance:
    efficacy, futility = chances
    experimental, control = ((efficacy + futility) @ np.array(plan.looks)).tolist()
    # Wald's identity.
    successes = rate * experimental + control_rate * control
    return Performance(rate, plan.totals, efficacy, futility, experimental, successes)


def _notices(
    properties: Properties, boundaries: list[StopRegion], worst: tuple[float, float] | None
) -> list[Notice]:
    notices = []
    if not any(region.decision == "efficacy" for region in boundaries):
        message = "No outcome meets the thresholds for efficacy. Add patients or lower `posterior_threshold`."
        notices.append(Notice("cannot_succeed", message))
    stated = properties.null.success_probability
    if worst and worst[1] > max(1.5 * stated, stated + 0.01):
        message = (
            f"The type I error is {stated:.3f} at the control rate given, but {worst[1]:.3f} if the true "
            f"control rate is {worst[0]:g}."
        )
        notices.append(Notice("type_one_error_depends_on_control_rate", message))
    return notices
