"""Whole trials with known truth, made patient by patient, and the requests that show them at an interim.

Day 0 is the interim, `AS_OF`.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from enrolcast_service.contract.catalogue import operations
from tests.oracles.event_times import daily_chances, fate, generator, journey, weibull

AS_OF = date(2025, 6, 30)
MONTH = 30.4375
EVENT, LOSS = weibull(400), weibull(2500)
SIX_RATES = {
    ("at_risk", "relapsed"): 1 / 400,
    ("at_risk", "dead_before_relapse"): 1 / 1500,
    ("relapsed", "dead_after_relapse"): 1 / 250,
    ("at_risk", "lost_before_relapse"): 1 / 2000,
    ("relapsed", "lost_after_relapse"): 1 / 800,
}


def on(day):
    return str(AS_OF + timedelta(int(day)))


def day_of(text):
    return np.inf if text is None else (date.fromisoformat(text) - AS_OF).days


def ask(path, request):
    """The route's JSON, without a server."""
    operation = operations()[path]
    return operation.run(operation.parse(json.dumps(request))).model_dump(mode="json")


def values(count):
    return [each["value"] for each in count["quantiles"]]


def completion_days(result):
    return [day_of(each["date"]) for each in result["completion"]["quantiles"]]


@dataclass(frozen=True)
class Truth:
    """With `visit_gap`, an event or a loss becomes known only at the next of visits that far apart."""

    event: Callable = EVENT
    loss: Callable = LOSS
    follow_up: int = 4000
    visit_gap: int = 1

    @cached_property
    def chances(self):
        return daily_chances(self.event, self.follow_up), daily_chances(self.loss, self.follow_up)

    def fate(self, rng, first=0):
        return fate(*self.chances, first, self.follow_up, rng)

    def row(self, enrolled, kind, days):
        """The patient's dates as known on day 0."""
        seen = -enrolled // self.visit_gap * self.visit_gap
        if days <= seen and kind != "completed":
            return {"event_on" if kind == "event" else "lost_on": on(enrolled + days)}
        return {"last_seen_on": on(enrolled + min(seen, days))}


def recruit(rng, elapsed, centres=30, target=500):
    """The centres, and the (day, centre) of every patient, in a trial that began `elapsed` days ago."""
    opens, days = rng.integers(0, 150, centres) - elapsed, np.arange(4000) - elapsed
    counts = rng.poisson(rng.gamma(2, 0.02, centres) * (days[:, None] >= opens))
    patients = [(days[d], c) for d, c in np.argwhere(counts)[:target] for _ in range(counts[d, c])][:target]
    listed = [{"id": str(centre), "opened_on": on(day)} for centre, day in enumerate(opens)]
    return listed, [(int(day), int(centre)) for day, centre in patients]


def document(centres, patients, dates):
    rows = [
        {"centre": str(centre), "enrolled_on": on(day), **known}
        for (day, centre), known in zip(patients, dates, strict=False)
        if day <= 0
    ]
    return {"as_of": str(AS_OF), "centres": centres, "patients": rows}


def event_trial(rng, truth, elapsed, **size):
    """The trial document, and every patient's enrolment day, fate and days to it."""
    centres, patients = recruit(rng, elapsed, **size)
    lives = [(day, *truth.fate(rng)) for day, _ in patients]
    return document(centres, patients, [truth.row(*life) for life in lives if life[0] <= 0]), lives


def event_days(lives):
    return np.sort([enrolled + days for enrolled, kind, days in lives if kind == "event"])


def states_of(rates):
    return list(dict.fromkeys(state for pair in rates for state in pair))


def chain_trial(rng, rates, elapsed, follow_up, **size):
    """The trial document, the moves so far, and every patient's enrolment day and (days, state) moves."""
    centres, patients = recruit(rng, elapsed, **size)
    states = states_of(rates)
    matrix = generator(states, rates)
    lives = [
        (day, [(round(time), states[to]) for time, to in journey(matrix, 0, 0, follow_up + 0.5, rng)])
        for day, _ in patients
    ]
    moves = [
        {"patient": patient, "state": state, "entered_on": on(enrolled + days)}
        for patient, (enrolled, own) in enumerate(lives)
        for days, state in own
        if enrolled + days <= 0
    ]
    return document(centres, patients, [{}] * len(patients)), moves, lives


def states_on(day, lives, first):
    """The state of each patient enrolled by then."""
    return [
        [first, *(state for days, state in moves if enrolled + days <= day)][-1]
        for enrolled, moves in lives
        if enrolled <= day
    ]


def on_study(days, stays):
    """From each patient's (enrolment day, days on study)."""
    counts = np.zeros(len(days), int)
    for enrolled, stay in stays:
        counts += (enrolled <= days) & (days < enrolled + stay)
    return counts


def visit_dates(stays, visit_days):
    return np.array([enrolled + day for enrolled, stay in stays for day in visit_days if day <= stay])
