"""What a trial sets out to show, and the thresholds that end it."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from enrolcast.arrays import Bools, Floats
from enrolcast.beta import Beta, exceedance_table
from enrolcast.errors import InputError

Kind: TypeAlias = Literal["superiority", "non-inferiority", "difference"]
Decision: TypeAlias = Literal["efficacy", "futility", "continue"]

# A probability that equals a threshold must not cross it by the error of quadrature, about 1e-9.
_TIE = 1e-8


@dataclass(frozen=True)
class Counts:
    """The outcomes known on one arm: so many `successes` among so many `patients`."""

    successes: int
    patients: int

    def __post_init__(self) -> None:
        if not 0 <= self.successes <= self.patients:
            raise InputError(
                f"{self.successes} successes cannot come from {self.patients} patients; check both counts.",
                "successes",
            )

    @property
    def failures(self) -> int:
        """The patients without a success."""
        return self.patients - self.successes


NO_PATIENTS = Counts(0, 0)


@dataclass(frozen=True)
class Hypothesis:
    """A claim about the experimental rate p_e and the control rate p_c, with what is believed of each.

    `prior` is the belief about p_e and `control` that about p_c. By `kind`, superiority is p_e > p_c +
    `margin`, non-inferiority p_e > p_c − `margin`, and difference |p_e − p_c| > `margin`. A one-arm trial is
    one with no control patients; only there may `control` be a known rate.

    >>> from enrolcast import Beta
    >>> from enrolcast.interim import Counts, Hypothesis
    >>> claim = Hypothesis(Beta(1, 1), Beta(1, 1))
    >>> round(claim.updated(Counts(1, 1), Counts(0, 1)).probability, 4)  # 5/6
    0.8333
    """

    prior: Beta
    control: Beta | float
    kind: Kind = "superiority"
    margin: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.margin < 1:
            raise InputError("Give the margin as a difference of rates, at least 0 and below 1.", "margin")
        if self.margin == 0 and self.kind != "superiority":
            raise InputError(f"A {self.kind} hypothesis needs a margin above 0, such as 0.1.", "margin")
        if isinstance(self.control, Beta):
            return
        if self.kind == "difference":
            raise InputError("A difference needs a control arm; choose a one-sided hypothesis.", "hypothesis")
        if not 0 < self.control + self.shift < 1:
            raise InputError(
                f"The rate to beat would be {self.control + self.shift:g}, which is not between 0 and 1; "
                "use a smaller margin.",
                "margin",
            )

    @property
    def shift(self) -> float:
        """What is added to the control rate to give the rate to beat."""
        return -self.margin if self.kind == "non-inferiority" else self.margin

    @property
    def control_prior(self) -> Beta:
        """The belief about the control rate. A known rate is refused."""
        if not isinstance(self.control, Beta):
            raise InputError("A control arm needs a prior, not a known rate.", "control")
        return self.control

    def updated(self, experimental: Counts, control: Counts = NO_PATIENTS) -> "Hypothesis":
        """The same claim, with the beliefs that follow from these outcomes on each arm."""
        belief = (
            self.control_prior.updated(control.successes, control.failures)
            if control.patients
            else self.control
        )
        prior = self.prior.updated(experimental.successes, experimental.failures)
        return replace(self, prior=prior, control=belief)

    @property
    def probability(self) -> float:
        """The claim's probability; once `updated`, the posterior one of Thall and Simon (1994)."""
        return float(self.table(0, 0)[0, 0])

    def table(self, patients: int, control_patients: int) -> Floats:
        """The claim's probability after each count of experimental (rows) and control (columns) successes."""
        if control_patients == 0 and not isinstance(self.control, Beta):
            successes = np.arange(patients + 1)[:, None]
            a, b = self.prior.a + successes, self.prior.b + (patients - successes)
            return np.asarray(special.betaincc(a, b, self.control + self.shift))
        rows, columns = posteriors(self.prior, patients), posteriors(self.control_prior, control_patients)
        table = exceedance_table(rows, columns, self.shift)
        if self.kind == "difference":
            table += exceedance_table(columns, rows, self.shift).T
        return np.minimum(table, 1.0)

    def null_rate(self, control_rate: float) -> float:
        """The experimental rate at which a type I error is measured.

        It is the edge of the null hypothesis, or no difference at all where the claim is a difference.
        """
        return control_rate if self.kind == "difference" else round(control_rate + self.shift, 12)


def posteriors(prior: Beta, patients: int) -> list[Beta]:
    """The posterior after each count of successes, from 0 to `patients`."""
    return [prior.updated(successes, patients - successes) for successes in range(patients + 1)]


def above(probability: Floats | float, threshold: Floats | float) -> Bools:
    """Whether a probability is above a threshold by more than the error of its quadrature."""
    return np.asarray(probability > threshold + _TIE)


def below(probability: Floats | float, threshold: Floats | float) -> Bools:
    """Whether a probability is below a threshold by more than the error of its quadrature."""
    return np.asarray(probability < threshold - _TIE)


@dataclass(frozen=True)
class Thresholds:
    """Stop when a probability is below `futility` or above `efficacy`. The defaults never stop."""

    futility: float = 0.0
    efficacy: float = 1.0

    def __post_init__(self) -> None:
        if self.futility > self.efficacy:
            raise InputError(
                f"The futility threshold, {self.futility:g}, is above the efficacy threshold, "
                f"{self.efficacy:g}; lower it.",
                "futility_threshold",
            )

    def decide(self, probability: float) -> Decision:
        """What a look with this probability decides."""
        if above(probability, self.efficacy):
            return "efficacy"
        return "futility" if below(probability, self.futility) else "continue"


# With no patient to come a predictive probability is 0 or 1, and the trial cannot go on.
FINAL_ANALYSIS = Thresholds(0.5, 0.5)
