"""Large-sample intervals and the sample size that goes with them (Elqasyr 2008, §5.2.2 and §5.2.3)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from enrolcast.allocation.contrasts import Contrast
from enrolcast.allocation.enumeration import enumerate_paths, enumeration_seconds
from enrolcast.allocation.rules.interface import Rule
from enrolcast.arrays import Floats, Ints
from enrolcast.errors import InputError
from enrolcast.results import Notice

_LARGEST_TRIAL = 10_000_000


def wald_intervals(contrast: Contrast, successes: Ints, failures: Ints, level: float) -> Floats:
    """Rows of estimates, lower and upper ends, for columns of two-arm counts; NaN where there is none.

    Ratios are treated on the log scale. The variances are those of independent binomial samples of the
    sizes observed, which hold in the limit under adaptive allocation too (Wei and others, 1990).
    """
    patients = successes + failures
    with np.errstate(divide="ignore", invalid="ignore"):
        if contrast == "difference":
            values, variances = successes / patients, successes / patients * failures / patients**2
        elif contrast == "ratio":
            values, variances = np.log(successes / patients), 1 / successes - 1 / patients
        else:
            values, variances = np.log(successes / failures), 1 / successes + 1 / failures
        sd = np.sqrt(variances.sum(axis=0))
        steps = special.ndtri((1 + level) / 2) * np.array([[0], [-1], [1]])
        rows = np.where((sd > 0) & (sd < np.inf), values[0] - values[1] + steps * sd, np.nan)
    return rows.clip(-1, 1) if contrast == "difference" else np.exp(rows)


@dataclass(frozen=True)
class SampleSize:
    """The `patients` needed over both arms, the formula's `unrounded` figure, and the arms' limiting
    `shares`.

    `exact_power` is that of so many patients, where the trial can be enumerated.
    """

    patients: int
    unrounded: float
    shares: Floats
    exact_power: float | None
    notices: list[Notice]


def sample_size(rule: Rule, rates: Floats, null_rate: float, alpha: float, power: float) -> SampleSize:
    """Returns the patients that two arms with true success `rates` need under an allocation `rule`.

    N = (z_α σ₀ + z_β σ₁)² / θ², for a test of the log odds ratio θ with one-sided `alpha` and this `power`
    (Coad and Rosenberger, 1999). σ₁² = Σ 1 / (ψ p (1 − p)) at the rule's limiting shares ψ, and σ₀² = 4 / (p₀
    (1 − p₀)) at the `null_rate` p₀. Where the trial can be enumerated, `exact_power` is the chance that the
    asymptotic interval lies on θ's side of 0.

    >>> import numpy as np
    >>> from enrolcast.allocation import sample_size
    >>> from enrolcast.allocation.rules import PlayTheWinner
    >>> sample_size(PlayTheWinner(), np.array([0.8, 0.6]), null_rate=0.7, alpha=0.025, power=0.8).patients
    163
    """
    effect, shares = float(special.logit(rates[0]) - special.logit(rates[1])), rule.limit(rates)
    null_sd = 2 / math.sqrt(null_rate * (1 - null_rate))
    sd = math.sqrt((1 / (shares * rates * (1 - rates))).sum())
    needed = float(special.ndtri(power) * sd - special.ndtri(alpha) * null_sd)
    if needed <= 0:
        raise InputError("A trial of any size has this power; ask for more.", "power")
    if needed > abs(effect) * math.sqrt(_LARGEST_TRIAL):
        raise InputError(f"These rates are too close to tell apart with {_LARGEST_TRIAL:,} patients.", "arms")
    unrounded = (needed / effect) ** 2
    patients = max(math.ceil(unrounded), 2)
    exact_power, notices = None, []
    if enumeration_seconds(rule, 2, patients):
        outcomes = next(enumerate_paths(rule, rule.start(2), [patients])).at_rates(rates)
        _, lower, upper = wald_intervals("odds_ratio", outcomes.successes, outcomes.failures, 1 - 2 * alpha)
        exact_power = min(float(outcomes.chance_of(lower > 1 if effect > 0 else upper < 1)), 1.0)
        if abs(exact_power - power) > 0.03:
            message = (
                f"The formula is for large trials. With {patients} patients the power is really "
                f"{exact_power:.0%}, not {power:.0%}. Compare other sizes before settling on this one."
            )
            notices.append(Notice("power_differs", message))
    else:
        message = "This size rests on a large-sample formula alone. Check its power by simulating the trial."
        notices.append(Notice("power_not_checked", message))
    return SampleSize(patients, unrounded, shares, exact_power, notices)
