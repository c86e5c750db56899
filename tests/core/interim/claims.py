"""Claims that the interim tests share, in the oracle's form."""

from enrolcast.beta import Beta
from enrolcast.interim import Hypothesis

KNOWN_RATE = ("superiority", 0.05, (0.6, 0.4), 0.25)
UNCERTAIN_STANDARD = ("superiority", 0.1, (0.5, 0.5), (12, 28))
NON_INFERIORITY = ("non-inferiority", 0.2, (0.5, 0.5), (4.2, 2.5))
DIFFERENCE = ("difference", 0.1, (1, 1.5), (2, 2))


def hypothesis(claim):
    kind, margin, prior, control = claim
    return Hypothesis(Beta(*prior), Beta(*control) if isinstance(control, tuple) else control, kind, margin)


def decisions(regions):
    """{(look, successes, control successes): decision} for every count that stops."""
    return {
        (region.look, successes, region.control_successes): region.decision
        for region in regions
        for successes in range(region.lowest, region.highest + 1)
    }
