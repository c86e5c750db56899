"""Trials whose rows do not say who has left follow-up, or how events are reported."""

import numpy as np

from tests.oracles.followed_trials import on


def simulate(seed=1, patients=900, span=1400, gap=30, at_once=False, stays=None, final_only=False):
    """Rows with no `lost_on`, and the days of the events not in them. Visits are `gap` days apart."""
    rng, rows, to_come = np.random.default_rng(seed), [], []
    for age in rng.integers(0, span, patients):
        wait, stay = round(rng.exponential(900)), stays(rng) if stays else np.inf
        seen = stay if stay <= age else 0 if final_only else age // gap * gap
        if wait <= min(stay, age if at_once else seen):
            dates = {"event_on": on(wait - age)}
        else:
            dates = {"last_seen_on": on(seen - age)}
            to_come += [max(wait - age, 1)] * (wait <= stay)
        rows.append({"centre": "A", "enrolled_on": on(-age), **dates})
    return {"as_of": on(0), "patients": rows}, sorted(to_come)


def about_a_year(rng):
    return int(rng.normal(365, 20))


def often_cut_short(rng):
    return int(rng.exponential(500))


def question(trial, to_come):
    """The minimal request for half of the events to come, and their true day."""
    more = len(to_come) // 2
    events = sum("event_on" in row for row in trial["patients"])
    return {"trial": trial, "target_events": events + more, "simulations": 400}, to_come[more - 1]
