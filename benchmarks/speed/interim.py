"""Times the interim routes on Benskaim and Nouasra's designs, from request bytes to response bytes."""

import json
import time
from functools import partial

import numpy as np

from enrolcast_service.contract.catalogue import operations

BUDGET_SECONDS = 1.0
BASELINE_TRIALS = BASELINE_DRAWS = 3_000

TWO_STAGES = {
    "looks": [{"patients": 140, "control_patients": 70}, {"patients": 200, "control_patients": 100}],
    "rule": "posterior",
    "hypothesis": "non-inferiority",
    "margin": 0.1,
    "control_rate": 0.85,
    "rate_under_alternative": 0.85,
}
INFORMATIVE = {
    **TWO_STAGES,
    "looks": [{"patients": 182, "control_patients": 91}, {"patients": 260, "control_patients": 130}],
    "control_prior": {"a": 43.7, "b": 17.3},
    "control_rate": 0.72,
    "rate_under_alternative": 0.72,
}
THRESHOLDS = {"posterior_threshold": 0.95, "efficacy_threshold": 0.95}
ADAPTIVE = {
    "looks": list(range(40, 161, 10)),
    "equal_patients": 40,
    "hypothesis": "difference",
    "margin": 0.05,
    "control_rate": 0.2,
    "rate_under_alternative": 0.4,
    "posterior_threshold": 0.85,
    "futility_threshold": 0.05,
    "efficacy_threshold": 0.99,
}


def simulate_two_stages(rate):
    """The baseline: trials simulated one by one, each posterior probability estimated from Beta draws."""
    rng, succeeded = np.random.default_rng(1), 0
    for _ in range(BASELINE_TRIALS):
        successes, patients = np.zeros((2, 2), int)
        for added in ([140, 70], [60, 30]):
            patients += added
            successes += rng.binomial(added, [rate, 0.85])
            draws = rng.beta(0.5 + successes, 0.5 + patients - successes, (BASELINE_DRAWS, 2))
            if np.mean(draws[:, 0] > draws[:, 1] - 0.1) > 0.95:
                succeeded += 1
                break
    return succeeded / BASELINE_TRIALS


def baseline():
    return {"type_one_error": simulate_two_stages(0.75), "power": simulate_two_stages(0.85)}


def ask(path, request):
    operation = operations()[path]
    result = json.loads(operation.run(operation.parse(json.dumps(request))).model_dump_json())
    return result.get("best", result)


def main():
    operations()
    design, adaptive = partial(ask, "/interim/design"), partial(ask, "/interim/adaptive-design")
    search = {**TWO_STAGES, "max_type_one_error": 0.05, "min_power": 0.7, "futility_thresholds": [0]}
    cases = [
        ("Two stages, simulated (baseline)", baseline, None),
        ("Two stages, exact", partial(design, {**TWO_STAGES, **THRESHOLDS}), BUDGET_SECONDS),
        ("Informative control prior, exact", partial(design, {**INFORMATIVE, **THRESHOLDS}), BUDGET_SECONDS),
        ("Two stages, calibrated", partial(ask, "/interim/calibrate", search), None),
        *(
            (
                f"Adaptive, {split} split",
                partial(adaptive, {**ADAPTIVE, "randomisation": {"future_split": split}}),
                None,
            )
            for split in ("enumerated", "expected")
        ),
    ]
    print("| Design | Type I error | Power | CPU seconds | Baseline's time ÷ this | Budget |")
    print("|---|---|---|---|---|---|")
    times = []
    for name, run, budget in cases:
        start = time.process_time()
        result = run()
        times.append(time.process_time() - start)
        verdict = f"{budget:g} s, {'met' if times[-1] < budget else 'missed'}" if budget else ""
        figures = f"{result['type_one_error']:.4f} | {result['power']:.4f}"
        print(f"| {name} | {figures} | {times[-1]:.3f} | {times[0] / times[-1]:.1f} | {verdict} |")


if __name__ == "__main__":
    main()
