"""Trial documents for the tests of /fit and /forecast."""

from collections import Counter
from datetime import date

import numpy as np

from benchmarks.trials import AS_OF, on

PARAMETERS = {"shape": 1.5, "rate_per_month": 0.9}


def day(text):
    return (date.fromisoformat(text) - AS_OF).days


def trial_of(*centres, **more):
    """Centres given as (opening day, enrolled) or (opening day, enrolled, further fields)."""
    listed = [
        {"id": f"C{i}", "opened_on": on(opens), "enrolled": n, **(rest[0] if rest else {})}
        for i, (opens, n, *rest) in enumerate(centres)
    ]
    return {"as_of": str(AS_OF), "centres": listed, **more}


def as_counts(trial):
    counts = Counter(row["centre"] for row in trial["patients"])
    return {"as_of": trial["as_of"], "centres": [c | {"enrolled": counts[c["id"]]} for c in trial["centres"]]}


def awkward_trial(size, seed, shape=1.5, features=("planned", "window", "closing", "cap", "pause")):
    """Centres that are open, planned or in a window, with closings, caps and planned pauses at random."""
    rng, centres = np.random.default_rng(seed), []
    for index in range(size):
        has = {name for name in features if rng.random() < 0.35}
        opens, centre = int(rng.integers(-400, 1)), {"id": f"C{index}", "enrolled": 0}
        if "window" in has:
            opens = int(rng.integers(1, 90))
            centre["opening_window"] = {"earliest": on(opens), "latest": on(opens + rng.integers(1, 120))}
        elif "planned" in has:
            centre["opened_on"] = on(opens := int(rng.integers(1, 150)))
        else:
            centre["opened_on"] = on(opens)
            centre["enrolled"] = int(rng.poisson(rng.gamma(shape, 0.03 / shape) * (1 - opens)))
        if "closing" in has and index:
            centre["closed_on"] = on(max(opens, 0) + rng.integers(20, 400))
        if "cap" in has and index:
            centre["cap"] = centre["enrolled"] + int(rng.integers(1, 12))
        if "pause" in has:
            centre["pauses"] = [
                {"start": on(32), "end": on(62)},
                {"start": on(50), "end": on(rng.integers(50, 120))},
            ]
        centres.append(centre)
    return {"as_of": str(AS_OF), "centres": centres}


def enrolled(trial):
    return sum(centre.get("enrolled", 0) for centre in trial["centres"])
