"""The forecast under known parameters, the slow way: days counted one by one, and pmfs convolved."""

from datetime import date

import numpy as np
from scipy import signal, stats

MONTH = 30.4375


def _day(text, trial):
    return (date.fromisoformat(text) - date.fromisoformat(trial["as_of"])).days


def recruiting_days(centre, trial, opens, first, last):
    """How many of the days `first` to `last` the centre recruits on, each times its rate changes."""
    days = np.arange(max(first, opens), last + 1)
    if "closed_on" in centre:
        days = days[days <= _day(centre["closed_on"], trial)]
    for pause in centre.get("pauses", []):
        days = days[(days < _day(pause["start"], trial)) | (days > _day(pause["end"], trial))]
    factors = np.ones(len(days))
    for change in trial.get("rate_changes", []):
        named = centre.get("id") in change.get("centres", []) or centre.get("country") in change.get(
            "countries", []
        )
        if named or not ("centres" in change or "countries" in change):
            factors[_within(change, days, trial)] *= change["factor"]
    return factors.sum()


def _within(change, days, trial):
    if not change.get("every_year"):
        return (days >= _day(change["start"], trial)) & (days <= _day(change.get("end", "2999-01-01"), trial))
    dates = np.array([text[5:] for text in (np.datetime64(trial["as_of"]) + days).astype(str)], str)
    after, before = dates >= change["start"][5:], dates <= change["end"][5:]
    return after & before if change["start"][5:] <= change["end"][5:] else after | before


def centre_pmf(centre, trial, parameters, day, size):
    """P(n further patients by the day), for n below `size`. Windows must lie in the future."""
    window = centre.get("opening_window") or dict.fromkeys(("earliest", "latest"), centre.get("opened_on"))
    openings = range(_day(window["earliest"], trial), _day(window["latest"], trial) + 1)
    shape, enrolled = parameters["shape"], centre.get("enrolled", 0)
    rate = centre.get("expected_rate_per_month", parameters["rate_per_month"])
    known = shape / rate * MONTH + recruiting_days(centre, trial, openings[0], -9999, 0)
    ahead = np.array([recruiting_days(centre, trial, opens, 1, day) for opens in openings])
    n = np.arange(size)
    pmf = stats.nbinom.pmf(n, shape + enrolled, known / (known + ahead[:, None])).mean(axis=0)
    idle = centre.get("idle_share", 0)
    return _capped((1 - idle) * pmf + idle * (n == 0), centre.get("cap", np.inf) - enrolled)


def _capped(pmf, room):
    n, room = np.arange(len(pmf)), max(room, 0)
    return np.where(n < room, pmf, (n == room) * (1 - pmf[n < room].sum()))


def _sum(pmfs, size):
    total = np.ones(1)
    for pmf in pmfs:
        total = signal.convolve(total, pmf)[:size]
    return total


def total_cdf(trial, parameters, day, size):
    """P(at most n further patients by the day), for n below `size`."""
    countries = {}
    further = [group for group in trial.get("further_centres", []) for _ in range(group["count"])]
    for centre in trial["centres"] + further:
        countries.setdefault(centre.get("country"), []).append(centre)
    pmfs = [
        _capped(
            _sum([centre_pmf(centre, trial, parameters, day, size) for centre in centres], size),
            trial.get("country_caps", {}).get(name, np.inf) - sum(c.get("enrolled", 0) for c in centres),
        )
        for name, centres in countries.items()
    ]
    return _sum(pmfs, size).cumsum()


def chance_done(trial, parameters, target, day):
    remaining = target - sum(centre.get("enrolled", 0) for centre in trial["centres"])
    return 1 - total_cdf(trial, parameters, day, remaining)[-1]
