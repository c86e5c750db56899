"""The adaptively randomised design with predictive monitoring (Yin, Chen and Lee, 2012).

Its boundaries are exact. Its properties are simulated: enumerating them costs the fifth power of its size.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from enrolcast.arrays import Bools, Floats
from enrolcast.beta import exceedance_table, probability_exceeds
from enrolcast.errors import InputError
from enrolcast.interim.calibration import Calibration, Search, rank
from enrolcast.interim.design import Look
from enrolcast.interim.hypotheses import Hypothesis, Thresholds, above, below, posteriors
from enrolcast.interim.performance import (
    Performance,
    Properties,
    Scenarios,
    StopRegion,
    check_growing,
    for_each_interim,
    stop_regions,
)
from enrolcast.interim.randomisation import (
    MAX_ADAPTIVE_PATIENTS,
    Endings,
    Randomisation,
    States,
    prediction_seconds,
)
from enrolcast.results import Notice
from enrolcast.study import Study, Tally, add_up, chunk_sizes

MAX_ADAPTIVE_LOOKS = 40
_MAX_BOUNDARY_SECONDS = 12
_CHUNK_SECONDS = 1.5
_CHUNK_TRIALS = 20_000


@dataclass(frozen=True)
class AdaptivePlan:
    """A trial of a `hypothesis` under adaptive `randomisation`.

    `looks` count both arms, and the last is the final analysis. The first `equal_patients` alternate between
    the arms. After them π is worked out afresh for every `cohort_size` patients, whose outcomes are known
    before the next cohort starts.
    """

    hypothesis: Hypothesis
    looks: Sequence[int]
    randomisation: Randomisation
    equal_patients: int = 0
    cohort_size: int = 1

    def __post_init__(self) -> None:
        check_growing(self.looks)
        if self.looks[-1] > MAX_ADAPTIVE_PATIENTS or len(self.looks) > MAX_ADAPTIVE_LOOKS:
            raise InputError(
                f"An adaptive design may have {MAX_ADAPTIVE_PATIENTS} patients and {MAX_ADAPTIVE_LOOKS} "
                f"looks at most; this has {self.looks[-1]:,} and {len(self.looks)}.",
                "looks",
            )
        if self.equal_patients % 2:
            raise InputError("Give an even number, so that the arms can share it.", "equal_patients")
        if self.equal_patients > self.looks[0]:
            raise InputError(
                f"Equal allocation must end by the first look, at {self.looks[0]} patients.", "equal_patients"
            )

    @cached_property
    def endings(self) -> Endings:
        """The final analysis, for every split of the patients between the arms."""
        return Endings(self.hypothesis, self.looks[-1])


def adaptive_boundaries(
    hypothesis: Hypothesis,
    looks: Sequence[Look],
    randomisation: Randomisation,
    *,
    max_total_patients: int,
    posterior_threshold: float,
    thresholds: Thresholds,
) -> list[StopRegion]:
    """Returns the outcomes that stop an adaptive trial of `max_total_patients`, at the arm sizes of `looks`.

    The trial tests `hypothesis` under this `randomisation`. A look stops it if the predictive probability of
    ending above `posterior_threshold` passes the `thresholds`.
    """
    if max_total_patients > MAX_ADAPTIVE_PATIENTS:
        raise InputError(f"The limit is {MAX_ADAPTIVE_PATIENTS} patients.", "max_total_patients")
    for index, look in enumerate(looks):
        if sum(look) > max_total_patients:
            raise InputError(
                f"This look has more than the trial's {max_total_patients} patients.", "looks", index
            )
    seconds = sum(
        (e + 1) * (c + 1) * prediction_seconds(randomisation, e + c, max_total_patients, 1) + 0.15
        for e, c in looks
    )
    if seconds > _MAX_BOUNDARY_SECONDS:
        raise InputError(
            "These looks are too many for a trial of this size; ask for half at a time.", "looks"
        )
    endings = Endings(hypothesis, max_total_patients)
    regions = []
    for index, (e, c) in enumerate(looks):
        if e + c == max_total_patients:
            succeeds = above(endings.table(e), posterior_threshold)
            regions += stop_regions(index, succeeds, ~succeeds)
            continue
        better = exceedance_table(posteriors(hypothesis.prior, e), posteriors(hypothesis.control_prior, c))
        successes, control_successes = np.indices(better.shape).reshape(2, -1)
        allocation = randomisation.allocation(better.ravel())
        states = States(e + c, np.full(better.size, e), successes, control_successes, allocation)
        table = endings.predict(states, randomisation, np.array([posterior_threshold])).reshape(better.shape)
        regions += stop_regions(index, above(table, thresholds.efficacy), below(table, thresholds.futility))
    return regions


def simulate_adaptive_design(
    plan: AdaptivePlan,
    scenarios: Scenarios,
    *,
    posterior_threshold: float,
    thresholds: Thresholds | Sequence[Thresholds],
    rates: Sequence[float] = (),
    simulations: int,
    seed: int,
) -> Study[Properties]:
    """Returns a study of a `plan`'s frequentist properties, from `simulations` trials at each true rate.

    Those rates are the ones of `scenarios`, and any further experimental `rates`. Interim looks stop by
    `thresholds`, one pair for all or a pair for each, and the final analysis succeeds above
    `posterior_threshold`. The same `seed` gives the same result.
    """
    interims = for_each_interim(thresholds, len(plan.looks))
    pairs = np.array([(t.futility, t.efficacy) for t in interims]).reshape(-1, 1, 2)
    curve = sorted({scenarios.null, scenarios.alternative, *rates})

    def summarise(means: Tally) -> Properties:
        ends, exposure = means["ends"][:, :, 0], means["exposure"][:, :, 0]
        points = [
            Performance(rate, plan.looks, ends[0, i], ends[1, i], *exposure[:, i].tolist())
            for i, rate in enumerate(curve)
        ]
        return Properties.of(scenarios, points)

    finals = np.array([posterior_threshold])
    return _study(plan, np.array(curve), scenarios.control, finals, pairs, simulations, seed).then(summarise)


def calibrate_adaptive_design(
    plan: AdaptivePlan, scenarios: Scenarios, search: Search, *, simulations: int, seed: int
) -> Study[Calibration]:
    """Returns a study that ranks every combination of thresholds in `search` for a `plan`.

    All are tried on the same `simulations` trials, drawn from `seed`, at each true rate of `scenarios`.
    """

    def summarise(means: Tally) -> Calibration:
        ranked = rank(search, means["ends"], plan.looks)
        if ranked.best is None:
            return ranked
        slack = (
            (search.max_type_one_error - ranked.best.type_one_error, search.max_type_one_error),
            (ranked.best.power - search.min_power, search.min_power),
        )
        if all(room >= 2 * (limit * (1 - limit) / simulations) ** 0.5 for room, limit in slack):
            return ranked
        message = (
            "The best thresholds meet a constraint by less than two standard errors, and may do so by luck. "
            "Evaluate them again with another seed and more simulations."
        )
        return replace(ranked, notices=[Notice("within_simulation_error", message)])

    rates = np.array([scenarios.null, scenarios.alternative])
    pairs = np.repeat(search.pairs[None], len(plan.looks) - 1, axis=0)
    return _study(plan, rates, scenarios.control, search.finals, pairs, simulations, seed).then(summarise)


def _study(
    plan: AdaptivePlan,
    rates: Floats,
    control: float,
    finals: Floats,
    pairs: Floats,
    simulations: int,
    seed: int,
) -> Study[Tally]:
    """Means over trials. `pairs` is indexed by interim look, variant, and futility or efficacy."""
    size, variants = plan.looks[-1], len(finals) * pairs.shape[1]
    predicting = sum(prediction_seconds(plan.randomisation, n, size, len(finals)) for n in plan.looks[:-1])
    each = len(rates) * (predicting + size * 2e-7 + len(plan.looks) * variants * 1e-8)
    sizes = chunk_sizes(simulations, min(int(_CHUNK_SECONDS / each), _CHUNK_TRIALS // len(rates)))
    overhead = size**3 * 3e-8 + size * len(plan.looks) * 1.5e-4

    def simulate(index: int, rng: np.random.Generator) -> Tally:
        return _tally(
            plan, _paths(plan, np.repeat(rates, sizes[index]), control, rng), len(rates), finals, pairs
        )

    def combine(parts: Iterable[Tally]) -> Tally:
        return {name: total / simulations for name, total in add_up(parts).items()}

    return Study(len(sizes), seed, simulations * each + len(sizes) * overhead, simulate, combine)


def _paths(
    plan: AdaptivePlan, rates: Floats, control_rate: float, rng: np.random.Generator
) -> Iterator[States]:
    """Trials at each look, none stopped: stopping changes nothing before it, so any thresholds can follow.

    P = P(p_e > p_c) is updated exactly. With h = B(a + c, b + d) / (B(a, b) B(c, d)) for posteriors
    Beta(a, b) and Beta(c, d), adding one to a, b, c or d adds h/a, −h/b, −h/c or h/d.
    """
    prior, control = plan.hypothesis.prior, plan.hypothesis.control_prior
    start, signs = np.array([[prior.a], [prior.b], [control.a], [control.b]]), np.array([1, -1, -1, 1])
    trials = np.arange(len(rates))
    counts = np.zeros((4, len(rates)), np.int64)
    better = np.full(len(rates), probability_exceeds(prior, control))
    joint = special.betaln(prior.a + control.a, prior.b + control.b)
    log_h = np.full(
        len(rates), joint - special.betaln(prior.a, prior.b) - special.betaln(control.a, control.b)
    )
    chance: Floats | float
    for patient in range(plan.looks[-1]):
        if patient < plan.equal_patients:
            chance = patient % 2
        elif (patient - plan.equal_patients) % plan.cohort_size == 0:
            chance = plan.randomisation.allocation(better)
        on_control = rng.random(len(rates)) >= chance
        failed = rng.random(len(rates)) >= np.where(on_control, control_rate, rates)
        cell, weights = 2 * on_control + failed, start + counts
        own, same_arm, same_outcome = (weights[other, trials] for other in (cell, cell ^ 1, cell ^ 2))
        better = better + signs[cell] * np.exp(log_h) / own
        log_h += np.log((own + same_outcome) * (own + same_arm) / (own * (start.sum() + patient)))
        counts[cell, trials] += 1
        if patient + 1 in plan.looks:
            allocation = plan.randomisation.allocation(better)
            yield States(patient + 1, counts[0] + counts[1], counts[0].copy(), counts[2].copy(), allocation)


def _tally(
    plan: AdaptivePlan, paths: Iterator[States], scenarios: int, finals: Floats, pairs: Floats
) -> Tally:
    """Counts by conclusion, scenario, variant and look; and the experimental patients and successes."""
    variants = len(finals) * pairs.shape[1]
    ends, exposure = np.zeros((2, scenarios, variants, len(plan.looks))), np.zeros((2, scenarios, variants))
    running: Bools = np.ones((1, 1, pairs.shape[1]), bool)
    for look, states in enumerate(paths):
        if look < len(pairs):
            # A trial that every variant has stopped needs no prediction.
            live = np.broadcast_to(running.any(axis=(1, 2)), states.patients.shape)
            predicted = np.zeros((len(live), len(finals), 1))
            if live.any():
                predicted[live, :, 0] = plan.endings.predict(states.only(live), plan.randomisation, finals)
            efficacy, futility = above(predicted, pairs[look, :, 1]), below(predicted, pairs[look, :, 0])
        else:
            efficacy = above(plan.endings.conclude(states)[:, None, None], finals[:, None])
            futility = ~efficacy
        stops = np.stack((running & efficacy, running & futility)).reshape(2, scenarios, -1, variants)
        ends[..., look] = stops.sum(axis=2)
        so_far = np.stack((states.patients, states.successes + states.control_successes))
        exposure += np.einsum("qst,stv->qsv", so_far.reshape(2, scenarios, -1), stops[0] | stops[1])
        running = running & ~(efficacy | futility)
    return {"ends": ends, "exposure": exposure}
