"""What a finished trial's counts say about the arms (Elqasyr 2008, chs. 5 and 6).

The likelihood is that of independent binomial samples under every rule, so the posterior does not
depend on the rule. Only the conditional test does.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from enrolcast.allocation.asymptotic import wald_intervals
from enrolcast.allocation.contrasts import CONTRASTS, Contrast
from enrolcast.allocation.credible import IntervalKind, contrast_interval, rate_interval
from enrolcast.allocation.play_the_winner import ConditionalTest, conditional_test
from enrolcast.allocation.progress import ArmCounts, possible_states
from enrolcast.allocation.rules.interface import Rule
from enrolcast.allocation.rules.winners import FollowsResponses, plays_the_winner
from enrolcast.allocation.state import require_arms
from enrolcast.arrays import Floats
from enrolcast.beta import Beta, probabilities_largest
from enrolcast.results import Estimate, Notice

_FEW = 5


@dataclass(frozen=True)
class Inference:
    """`credible` and `asymptotic` compare the first arm with the second, and are empty for more arms."""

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
) -> Inference:
    """`joint_rates` are each at level^(1/arms), so that all hold together with probability `level`."""
    require_arms(len(arms))
    # With late responses, a rule that follows them can give any counts at all.
    if rule and not (delayed and isinstance(rule, FollowsResponses)):
        possible_states(rule, arms)
    successes, failures = np.array([(arm.successes, arm.failures) for arm in arms]).T
    posteriors = [prior.updated(arm.successes, arm.failures) for prior, arm in zip(priors, arms, strict=True)]
    contrasts = CONTRASTS if len(arms) == 2 else ()
    credible = {contrast: contrast_interval(contrast, posteriors, level, kind) for contrast in contrasts}
    asymptotic = {
        contrast: Estimate(
            *wald_intervals(contrast, successes[:, None], failures[:, None], level)[:, 0].tolist()
        )
        for contrast in contrasts
    }
    exact = rule and not delayed and plays_the_winner(rule, len(arms))
    conditional = conditional_test(successes, failures, level, null_ratio) if exact else None
    bounded = [*credible.values(), *([conditional.ratio] if conditional else [])]
    return Inference(
        [rate_interval(rate, level, kind) for rate in posteriors],
        [rate_interval(rate, level ** (1 / len(arms)), kind) for rate in posteriors],
        probabilities_largest(posteriors),
        credible,
        asymptotic,
        conditional,
        _notices(arms, bounded, list(asymptotic.values())),
    )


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
