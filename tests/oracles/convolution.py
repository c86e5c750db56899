"""The forecast under known parameters, the slow way: days counted one by one, and pmfs convolved."""

from datetime import date

import numpy as np
from scipy import signal, stats

MONTH = 30.4375


def _day(text, trial):
    return (date.fromisoformat(text) - date.fromisoformat(trial["as_of"])).days


def recruiting_days(centre, trial, opens, first, last):
    """How many of the days `first` to `last` the centre recruits on, if it opens on day `opens`."""
    days = np.arange(max(first, opens), last + 1)
    if "closed_on" in centre:
        days = days[days <= _day(centre["closed_on"], trial)]
    for pause in centre.get("pauses", []):
        days = days[(days < _day(pause["start"], trial)) | (days > _day(pause["end"], trial))]
    return len(days)


def centre_pmf(centre, trial, parameters, day, size):
    """P(n further patients by the day), for n below `size`. Windows must lie in the future."""
    window = centre.get("opening_window") or dict.fromkeys(("earliest", "latest"), centre.get("opened_on"))
    openings = range(_day(window["earliest"], trial), _day(window["latest"], trial) + 1)
    shape, enrolled = parameters["shape"], centre.get("enrolled", 0)
    known = shape / parameters["rate_per_month"] * MONTH + recruiting_days(
        centre, trial, openings[0], -9999, 0
    )
    ahead = np.array([recruiting_days(centre, trial, opens, 1, day) for opens in openings])
    n = np.arange(size)
    pmf = stats.nbinom.pmf(n, shape + enrolled, known / (known + ahead[:, None])).mean(axis=0)
    room = max(centre.get("cap", np.inf) - enrolled, 0)
    return np.where(n < room, pmf, (n == room) * (1 - pmf[n < room].sum()))


def total_cdf(trial, parameters, day, size):
    """P(at most n further patients by the day), for n below `size`."""
    total = np.ones(1)
    for centre in trial["centres"]:
        total = signal.convolve(total, centre_pmf(centre, trial, parameters, day, size))[:size]
    return total.cumsum()


def chance_done(trial, parameters, target, day):
    remaining = target - sum(centre.get("enrolled", 0) for centre in trial["centres"])
    return 1 - total_cdf(trial, parameters, day, remaining)[-1]
