"""Patients' events, losses and states, stepped through one patient and one day at a time."""

import math
from itertools import pairwise

import numpy as np
from scipy import linalg


def weibull(median, shape=1.0):
    return lambda time: 0.5 ** ((time / median) ** shape)


def log_normal(median, deviation):
    return lambda time: math.erfc(math.log(time / median) / deviation / math.sqrt(2)) / 2 if time else 1


def cured(share, survival):
    return lambda time: share + (1 - share) * survival(time)


def treated(control, hazard_ratio, delay=0):
    """The control's hazard to the end of day `delay`, and the ratio times that afterwards."""
    onset = delay + 0.5 if delay else 0
    return lambda time: (
        control(min(time, onset)) * (control(max(time, onset)) / control(onset)) ** hazard_ratio
    )


def piecewise(breaks, daily_rates):
    def survival(time):
        edges = [0, *(day + 0.5 for day in breaks), math.inf]
        spans = (min(time, end) - min(time, start) for start, end in pairwise(edges))
        return math.exp(-sum(rate * span for rate, span in zip(daily_rates, spans, strict=True)))

    return survival


def daily_chances(survival, days):
    """The chance of ending on each day after enrolment, having come through the day before."""
    alive = np.array([1.0] + [survival(day + 0.5) for day in range(days + 1)])
    return 1 - alive[1:] / alive[:-1]


def fate(event_chances, loss_chances, first, last, rng):
    """Tosses two coins for each day from `first` to `last`: ("event" | "loss" | "completed", day)."""
    days = slice(first, last + 1)
    coins = rng.random((2, max(last + 1 - first, 0)))
    event, loss = coins[0] < event_chances[days], coins[1] < loss_chances[days]
    if not (event | loss).any():
        return "completed", last
    day = int((event | loss).argmax())
    return "event" if event[day] else "loss", first + day


def generator(states, rates):
    """The chain's matrix Q from {(source, target): daily rate}."""
    matrix = np.zeros((len(states), len(states)))
    for (source, target), rate in rates.items():
        matrix[states.index(source), states.index(target)] = rate
    return matrix - np.diag(matrix.sum(axis=1))


def state_chances(matrix, state, days):
    return linalg.expm(matrix * days)[state]


def journey(matrix, state, time, until, rng):
    """One patient's moves as (time, new state): each way out has an alarm, and the first to ring wins."""
    moves = []
    while True:
        alarms = [(rng.exponential(1 / rate), to) for to, rate in enumerate(matrix[state]) if rate > 0]
        wait, state = min(alarms, default=(math.inf, state))
        time += wait
        if time > until:
            return moves
        moves.append((time, state))
