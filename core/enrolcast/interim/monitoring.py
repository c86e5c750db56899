"""The evidence at one look: the predictive probability of success, and whether the priors fit."""

from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.beta import Beta
from enrolcast.errors import InputError
from enrolcast.interim.hypotheses import NO_PATIENTS, Counts, Hypothesis, above
from enrolcast.results import Notice

MAX_REMAINING = 2_000
MAX_REMAINING_AGAINST_KNOWN_RATE = 20_000
_CONFLICT_TAIL = 0.005


@dataclass(frozen=True)
class Prediction:
    """The predictive `probability`, and the possible endings that it sums over.

    The arrays are indexed by further experimental successes, and average over the control's: the `chances` of
    that count, the hypothesis's `final_probabilities` after it, and the trial's `success_probabilities`.
    """

    probability: float
    chances: Floats
    final_probabilities: Floats
    success_probabilities: Floats


def predictive_probability(
    hypothesis: Hypothesis,
    experimental: Counts,
    control: Counts = NO_PATIENTS,
    *,
    max_patients: int,
    max_control_patients: int = 0,
    posterior_threshold: float,
) -> Prediction:
    """The chance that the trial, run to its end, succeeds (Lee and Liu, 2008).

    PP = Σ P(i) P(j) 1{P(hypothesis | data, i, j) > θ_T}, over the beta-binomial counts i and j of further
    successes on each arm. θ_T is `posterior_threshold`.

    Takes the `hypothesis` with its priors, the outcomes so far on the `experimental` and `control` arms, and
    the arms' final sizes, `max_patients` and `max_control_patients`. Returns the `Prediction`.

    >>> from enrolcast import Beta
    >>> from enrolcast.interim import Counts, Hypothesis, predictive_probability
    >>> claim = Hypothesis(prior=Beta(0.6, 0.4), control=0.6)
    >>> found = predictive_probability(claim, Counts(16, 23), max_patients=40, posterior_threshold=0.9)
    >>> round(found.probability, 4)
    0.5656
    """
    most = MAX_REMAINING if isinstance(hypothesis.control, Beta) else MAX_REMAINING_AGAINST_KNOWN_RATE
    further = remaining(experimental.patients, max_patients, most, "max_patients")
    further_control = remaining(control.patients, max_control_patients, most, "control", "max_patients")
    now = hypothesis.updated(experimental, control)
    control_chances = now.control_prior.predictive(further_control) if further_control else np.ones(1)
    chances, table = now.prior.predictive(further), now.table(further, further_control)
    finals = np.average(table, axis=1, weights=control_chances)
    successes = np.average(above(table, posterior_threshold), axis=1, weights=control_chances)
    return Prediction(float(np.average(successes, weights=chances)), chances, finals, successes)


def remaining(patients: int, max_patients: int, most: int, *field: str) -> int:
    """The patients still to come. Fewer than 0 or more than `most` is refused, with a pointer to `field`."""
    if max_patients < patients:
        raise InputError(f"The trial cannot end at {max_patients} patients: it has {patients}.", *field)
    if max_patients - patients > most:
        raise InputError(
            f"{max_patients - patients:,} patients are still to come; the limit here is {most:,}.", *field
        )
    return max_patients - patients


def prior_notices(prior: Beta, counts: Counts, arm: str) -> list[Notice]:
    """Returns warnings that an informative `prior` outweighs an arm's `counts`, or is contradicted by them.

    `arm` is the arm's name in the messages.
    """
    weight = prior.a + prior.b
    if weight <= 2 or counts.patients == 0:
        return []
    notices = []
    if weight > counts.patients:
        message = (
            f"The {arm} prior weighs as much as {weight:g} patients, more than the {counts.patients} "
            "observed. See whether a weaker prior changes the decision."
        )
        notices.append(Notice("prior_outweighs_data", message))
    chances = prior.predictive(counts.patients)
    if min(chances[: counts.successes + 1].sum(), chances[counts.successes :].sum()) < _CONFLICT_TAIL:
        message = (
            f"{counts.successes} successes in {counts.patients} are very unlikely under the {arm} prior, "
            f"whose mean is {prior.mean:.3g}. The prior may not describe these patients."
        )
        notices.append(Notice("prior_conflicts_with_data", message))
    return notices
