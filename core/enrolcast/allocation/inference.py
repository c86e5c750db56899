"""What a finished trial's counts say about the arms (Elqasyr 2008, chs. 5 and 6).

The likelihood is that of independent binomial samples under every rule, so the posterior does not
depend on the rule. Only the conditional test and the design's own prior do.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from enrolcast.allocation.asymptotic import wald_intervals
from enrolcast.allocation.contrasts import CONTRASTS, Contrast
from enrolcast.allocation.credible import IntervalKind, contrast_interval, rate_interval
from enrolcast.allocation.design_prior import DesignPosterior
from enrolcast.allocation.play_the_winner import ConditionalTest, conditional_test
from enrolcast.allocation.progress import ArmCounts, possible_states
from enrolcast.allocation.rules.interface import Rule
from enrolcast.allocation.rules.winners import FollowsResponses, plays_the_winner
from enrolcast.allocation.state import require_arms
from enrolcast.arrays import Floats
from enrolcast.beta import JEFFREYS, Beta, probabilities_largest
from enrolcast.errors import InputError
from enrolcast.results import Estimate, Notice

_FEW = 5


@dataclass(frozen=True)
class Inference:
    """`credible` and `asymptotic` compare the first arm with the second, and are empty for more arms.

    `joint_rates` are each at level^(1/arms), so that all hold together with probability `level`; under the
    design's prior the arms are not quite independent, and that is approximate.
    """

    rates: list[Estimate]
    joint_rates: list[Estimate]
    probabilities_best: Floats
    credible: dict[Contrast, Estimate]
    asymptotic: dict[Contrast, Estimate]
    conditional: ConditionalTest | None
    notices: list[Notice]


def infer(
    arms: Sequence[ArmCounts],
    priors: Sequence[Beta],
    level: float = 0.95,
    kind: IntervalKind = "equal-tailed",
    rule: Rule | None = None,
    delayed: bool = False,
    null_ratio: float = 1.0,
    design_prior: bool = False,
) -> Inference:
    """Returns posterior summaries of the `arms`' success rates, under one Beta of `priors` each.

    Intervals hold `level` and are of this `kind`. A `rule` has the counts checked against it. Two-arm
    play-the-winner, unless responses were `delayed`, adds the conditional test of `null_ratio`, and allows
    `design_prior`: that design's own Jeffreys prior, for which `priors` must be Jeffreys' too.

    >>> from enrolcast.allocation import ArmCounts, infer
    >>> from enrolcast.beta import JEFFREYS
    >>> found = infer([ArmCounts(74, 20), ArmCounts(35, 21)], [JEFFREYS, JEFFREYS])
    >>> round(found.credible["difference"].lower, 4), round(found.credible["difference"].upper, 4)
    (0.0133, 0.3118)
    """
    require_arms(len(arms))
    # With late responses, a rule that follows them can give any counts at all.
    if rule and not (delayed and isinstance(rule, FollowsResponses)):
        possible_states(rule, arms)
    successes, failures = np.array([(arm.successes, arm.failures) for arm in arms]).T
    posteriors = [prior.updated(arm.successes, arm.failures) for prior, arm in zip(priors, arms, strict=True)]
    contrasts = CONTRASTS if len(arms) == 2 else ()
    exact = bool(rule and not delayed and plays_the_winner(rule, len(arms)))
    levels = level, level ** (1 / len(arms))
    if design_prior:
        _check_design_prior(exact, priors, int(successes.sum() + failures.sum()))
        joint = DesignPosterior(successes, failures)
        credible = {contrast: joint.contrast_interval(contrast, level, kind) for contrast in contrasts}
        rates, joint_rates = ([joint.rate_interval(arm, each, kind) for arm in (0, 1)] for each in levels)
        first_is_best = joint.probability_above("difference", 0)
        best = np.array([first_is_best, 1 - first_is_best])
    else:
        credible = {contrast: contrast_interval(contrast, posteriors, level, kind) for contrast in contrasts}
        rates, joint_rates = ([rate_interval(rate, each, kind) for rate in posteriors] for each in levels)
        best = probabilities_largest(posteriors)
    asymptotic = {
        contrast: Estimate(
            *wald_intervals(contrast, successes[:, None], failures[:, None], level)[:, 0].tolist()
        )
        for contrast in contrasts
    }
    conditional = conditional_test(successes, failures, level, null_ratio) if exact else None
    bounded = [*credible.values(), *([conditional.ratio] if conditional else [])]
    notices = _notices(arms, bounded, list(asymptotic.values()))
    return Inference(rates, joint_rates, best, credible, asymptotic, conditional, notices)


def _check_design_prior(plays_winner: bool, priors: Sequence[Beta], patients: int) -> None:
    if not (plays_winner and patients):
        message = "This prior needs two arms, `rule` play-the-winner, no delays and at least one patient."
        raise InputError(message, "design_prior")
    if any(prior != JEFFREYS for prior in priors):
        raise InputError("`design_prior` takes the place of this prior. Keep one of them.", "prior")


def _notices(
    arms: Sequence[ArmCounts], intervals: list[Estimate], asymptotic: list[Estimate]
) -> list[Notice]:
    notices = []
    if any(arm.successes + arm.failures == 0 for arm in arms):
        notices.append(
            Notice("arm_without_responses", "An arm has no responses; its figures are the prior's.")
        )
    elif any(min(arm.successes, arm.failures) < _FEW for arm in arms):
        message = (
            f"An arm has fewer than {_FEW} successes or failures. The prior has a visible effect, and "
            "large-sample intervals should not be relied on."
        )
        notices.append(Notice("few_responses", message))
    if any(math.isnan(interval.estimate) for interval in asymptotic):
        message = "A count of 0 leaves some of the asymptotic intervals undefined; they are null."
        notices.append(Notice("no_asymptotic_interval", message))
    if not np.isfinite([astuple(interval) for interval in intervals]).all():
        notices.append(
            Notice("unbounded_interval", "These counts do not bound a ratio; the open values are null.")
        )
    return notices
