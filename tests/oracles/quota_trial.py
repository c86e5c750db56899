"""One trial under country caps and minimums, deciding on each patient in turn."""

from collections import Counter
from dataclasses import replace

import numpy as np

from tests.oracles.day_by_day import future_patients


def run_with_quotas(trial, process, target, caps, minimums, days, rng):
    """The day the trial ends and the centres' totals then, or None twice; and every (day, centre) taken."""
    totals, by_country = trial.enrolled.copy(), Counter()
    for country, enrolled in zip(trial.countries, totals, strict=True):
        by_country[country] += enrolled
    ended, final, taken = None, None, []
    for day, centre in future_patients(replace(process, room=np.full(len(trial), np.inf)), days, rng):
        country = trial.countries[centre]
        if totals[centre] >= trial.caps[centre] or by_country[country] >= caps.get(country, np.inf):
            continue
        kept_for_others = sum(max(n - by_country[name], 0) for name, n in minimums.items() if name != country)
        if not ended and by_country.total() + kept_for_others >= target:
            continue
        totals[centre] += 1
        by_country[country] += 1
        taken.append((day, centre))
        if by_country.total() == target:
            ended, final = day, totals.copy()
    return ended, final, taken
