"""Requests whose answers are published, or follow from a published closed form."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, stats

_MINOIS = "Minois (2016)"
_BENSKAIM = "Benskaim and Nouasra"
_ELQASYR = "Elqasyr (2008)"
# Half a unit of the last digit printed.
_FOUR_DIGITS, _SIX_DIGITS = 5e-5, 5e-7


@dataclass(frozen=True)
class Case:
    """`expected` maps a dotted path in the response to its reference value."""

    name: str
    source: str
    path: str
    request: Mapping[str, Any]
    expected: Mapping[str, float]
    tolerance: float


def cases() -> list[Case]:
    return [*_recruitment(), *_interim(), *_allocation()]


def _recruitment() -> Iterator[Case]:
    """60 centres with rates Gamma(2, 60.8) a day and a target of 720, as in Minois (2016, §2.4)."""
    model = {"parameters": {"shape": 2, "rate_per_month": 2 / 60.8 * 30.4375}}
    centres = [{"id": str(i), "opened_on": "2025-01-01", "enrolled": i % 13} for i in range(60)]
    enrolled = sum(i % 13 for i in range(60))
    trial = {"as_of": "2025-07-01", "centres": centres}
    wait = stats.betaprime(720 - enrolled, 120 + enrolled, scale=60.8 + 182)
    request = {"trial": trial, "target": 720, "deadline": "2026-01-17", "model": model}
    name, source = "Pearson VI wait at day 182", f"{_MINOIS}, §1.4.2"
    yield Case(
        name, source, "/forecast", request, {"completion.probability_by_deadline": wait.cdf(200)}, 1e-6
    )
    yield Case(name, source, "/forecast", request, {"completion.mean_days": wait.mean()}, 0.5)
    simulated = {"completion.probability_by_deadline": wait.cdf(200)}
    yield Case(
        "The same, simulated", source, "/simulate", request | {"simulations": 10_000}, simulated, 0.015
    )

    planned = {"as_of": "2024-12-31", "centres": [centre | {"enrolled": 0} for centre in centres]}
    request = {"trial": planned, "target": 720, "model": model}
    duration = {"completion.mean_days": 720 * 60.8 / 119}
    yield Case("Duration before the start", source, "/forecast", request, duration, 0.5)

    counts = [i % 13 for i in range(60)]
    mean = enrolled / 60
    best = optimize.minimize_scalar(
        lambda shape: -np.sum(stats.nbinom.logpmf(counts, shape, shape / (shape + mean))), bounds=(0.1, 100)
    )
    expected = {
        "parameters.shape.estimate": best.x,
        "parameters.rate_per_month.estimate": mean / 182 * 30.4375,
    }
    yield Case("Negative binomial fit", f"{_MINOIS}, Theorem 1", "/fit", {"trial": trial}, expected, 1e-3)


def _interim() -> Iterator[Case]:
    def case(
        name: str, route: str, expected: dict[str, float], tolerance: float = _FOUR_DIGITS, **request: Any
    ) -> Case:
        return Case(name, _BENSKAIM, f"/interim/{route}", request, expected, tolerance)

    yield case(
        "16 responses in 23 of 40",
        "predictive-probability",
        {"predictive_probability": 0.565559},
        _SIX_DIGITS,
        successes=16,
        patients=23,
        max_patients=40,
        null_rate=0.6,
        posterior_threshold=0.9,
        prior={"a": 0.6, "b": 0.4},
    )
    margin: dict[str, Any] = {"margin": 0.1, "alpha": 0.05}
    arms: dict[str, Any] = {"successes": 396, "patients": 583, "control": {"successes": 233, "patients": 328}}
    yield case("Non-inferiority", "non-inferiority", {"z": -2.1771}, **arms, **margin)
    arms = {"successes": 28, "patients": 40, "control": {"successes": 31, "patients": 40}}
    yield case(
        "Equivalence",
        "equivalence",
        {"difference.lower": -0.2362, "difference.upper": 0.0862},
        **arms,
        **margin,
    )
    effects = {"kind": "discrete", "values": [0.1, 0.25, 0.4]}
    yield case(
        "Expected power",
        "expected-power",
        {"expected_power": 0.6648},
        total_patients=502,
        effect_prior=effects,
    )
    one_arm = {"kind": "one-arm", "null_rate": 0.1, "rate_under_alternative": 0.2}
    yield case("One-arm size", "sample-size", {"total_patients": 79}, 0, design=one_arm, alpha=0.05)
    yield case(
        "Two stages, informative control prior (recomputed by enumeration)",
        "design",
        {"type_one_error": 0.0531, "power": 0.8187},
        0.002,
        looks=[{"patients": 182, "control_patients": 91}, {"patients": 260, "control_patients": 130}],
        rule="posterior",
        hypothesis="non-inferiority",
        margin=0.1,
        posterior_threshold=0.95,
        efficacy_threshold=0.95,
        control_rate=0.72,
        rate_under_alternative=0.72,
        control_prior={"a": 43.7, "b": 17.3},
    )


def _allocation() -> Iterator[Case]:
    def arms(first: int, second: int) -> dict[str, Any]:
        return {"arms": [{"successes": first, "failures": 20}, {"successes": second, "failures": 21}]}

    ends = [f"{name}.{end}" for name in ("difference", "ratio", "odds_ratio") for end in ("lower", "upper")]
    intervals = dict(zip(ends, (0.0133, 0.3118, 1.0185, 1.6155, 1.0695, 4.6347), strict=True))
    yield Case(
        "Jeffreys intervals",
        f"{_ELQASYR}, §6.4",
        "/allocation/inference",
        arms(74, 35),
        intervals,
        _FOUR_DIGITS,
    )
    tested = {"conditional_test.p_including": 0.0935, "conditional_test.p_excluding": 0.0773}
    request = arms(68, 41) | {"rule": {"name": "play-the-winner"}}
    yield Case("Conditional test", _ELQASYR, "/allocation/inference", request, tested, _FOUR_DIGITS)
    shares = {"randomised-play-the-winner": 0.619, "drop-the-loser": 0.599, "play-the-winner": 0.661}
    request = {
        "arms": [{"success_rate": 0.6}, {"success_rate": 0.8}],
        "patients": 50,
        "rules": [{"name": name} for name in shares],
        "simulations": 20_000,
    }
    expected = {f"rules.{index}.arms.1.share.estimate": share for index, share in enumerate(shares.values())}
    yield Case(
        "Share on the better arm (recomputed)",
        f"{_ELQASYR}, Table 4.1",
        "/allocation/compare",
        request,
        expected,
        0.003,
    )
