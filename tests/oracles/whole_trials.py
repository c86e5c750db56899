"""Trials drawn from the Poisson-gamma model with beta pass chances, from the first patient to the last."""

import numpy as np

from tests.oracles.followed_trials import AS_OF, on

_LAST_DAY = 4000


def whole_trial(rng, centres=40, elapsed=240, concentration=None):
    """The document after `elapsed` days, the opening days, and the later (time, centre, passed) screenings.

    Centres open over ten months and screen 0.04 patients a day, with shape 2. Seven in ten pass: in every
    centre, or with a `concentration`, on average.
    """
    opens = rng.integers(1, 300, centres) - elapsed
    rates = rng.gamma(2, 0.02, centres)
    passing = (
        rng.beta(0.7 * concentration, 0.3 * concentration, centres) if concentration else [0.7] * centres
    )
    where = np.repeat(np.arange(centres), rng.poisson(rates * (_LAST_DAY - opens + 1)))
    times = rng.uniform(opens[where] - 1, _LAST_DAY)
    passed = rng.random(len(times)) < np.take(passing, where)
    order = np.argsort(times)
    screenings = list(zip(times[order].tolist(), where[order].tolist(), passed[order].tolist(), strict=True))
    past = int((times <= 0).sum())
    document = {
        "as_of": str(AS_OF),
        "centres": [
            {"id": f"C{i}", "country": f"L{i % 4}", "opened_on": on(day)} for i, day in enumerate(opens)
        ],
        "patients": [
            {"centre": f"C{centre}", "enrolled_on" if randomised else "failed_on": on(np.ceil(time))}
            for time, centre, randomised in screenings[:past]
        ],
    }
    return document, opens, screenings[past:]


def awkward_request():
    """A small trial with every kind of centre. C0 brings about half the patients."""
    centres = [
        {"country": "A", "opened_on": on(-199)},
        {"country": "A", "opened_on": on(-149), "cap": 14},
        {"country": "B", "opened_on": on(-179), "closed_on": on(40)},
        {"country": "B", "opened_on": on(-169), "pauses": [{"start": on(10), "end": on(45)}]},
        {"country": "B", "opened_on": on(-199), "closed_on": on(-20)},
        {"country": "C", "opening_window": {"earliest": on(5), "latest": on(120)}},
        {"country": "C", "opened_on": on(90)},
    ]
    rows = [
        {"centre": f"C{centre}", "enrolled_on": on(-21 - k * 120 // enrolled)}
        for centre, enrolled in enumerate([41, 11, 7, 10, 3])
        for k in range(enrolled)
    ]
    rows[1]["lost_on"] = on(-2)
    listed = [{"id": f"C{index}", **centre} for index, centre in enumerate(centres)]
    return {
        "trial": {"as_of": str(AS_OF), "centres": listed, "patients": rows},
        "target": len(rows) + 30,
        "model": {"parameters": {"shape": 6, "rate_per_month": 2.5}},
    }
