from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from enrolcast.recruitment.distribution.paths import Futures
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import Model, Parameters
from enrolcast.recruitment.record.clock import Clock
from enrolcast.recruitment.record.exposure import Pauses, Schedule
from enrolcast.recruitment.record.rate_changes import RateChange, Spans
from enrolcast.recruitment.record.trial import Trial
from enrolcast.recruitment.simulation.ending import end_freely
from enrolcast.recruitment.simulation.ledger import Ledger, Timetables

INF, TRIALS, DAYS = np.inf, 20_000, np.array([0.0, 10, 20, 30, 45, 60, 80])
# Three alike, one of them capped; two that pause; one that closes; one that opens late; one in a window.
SCHEDULE = Schedule(
    np.array([-50.0, -20, -20, -20, -30, -20, 25, 5]),
    np.array([-50.0, -20, -20, -20, -30, -20, 25, 50]),
    np.array([INF, INF, INF, INF, INF, 35, INF, INF]),
    Pauses.merged([0, 3, 4], [-10, 15, 15], [-5, 33, 33]),
)
# Rates change for two of those that were alike, and for a while for all; the last centre may never recruit.
CHANGES = [RateChange(12, 50, 3, frozenset("ag")), RateChange(40, 70, 0.5)]
CHANGED = replace(
    SCHEDULE,
    changes=Spans.of(CHANGES, "abcdefgh", [None] * 8),
    opens=np.array([1] * 7 + [0.7]),
    idle=np.array([0] * 7 + [0.2]),
)
TRIAL = Trial.of(
    list("abcdefgh"), SCHEDULE, enrolled=[9, 2, 3, 4, 5, 6, 0, 0], caps=[INF, INF, 12, *[INF] * 5]
)


@pytest.fixture(scope="module")
def process():
    steady = fit_trial(TRIAL, Model(parameters=Parameters(6, 0.2))).predictive
    clock = Clock(np.array([0.0, 22]), np.array([[1, 0.2], [0.5, 2]]))
    return replace(steady, rates=replace(steady.rates, weights=np.full((1, 2), 0.5), clock=clock))


def test_centres_share_a_timetable_whatever_their_past():
    of = Timetables.ahead(SCHEDULE).of
    assert [list(np.flatnonzero(of == kind)) for kind in np.unique(of)] == [[0, 1, 2, 6, 7], [3, 4], [5]]


@pytest.mark.parametrize(("ends", "schedule"), [([6], SCHEDULE), ([3, 4, 6], SCHEDULE), ([6], CHANGED)])
def test_counts_drawn_in_pools_are_those_of_patients_drawn_one_by_one(process, ends, schedule):
    process = replace(process, schedule=schedule)
    rng, ends = np.random.default_rng(1), np.array(ends)
    futures, after = Futures.draw(process, TRIALS, rng), rng.uniform(0, 40, TRIALS)
    pooled, entered = (Ledger.empty(process, Timetables.ahead(schedule), DAYS, ends, TRIALS) for _ in "ab")
    pooled.draw_rest(futures, after, rng)
    arrivals = futures.patients(rng, until=90, after=after)
    entered.enter(np.arange(TRIALS), arrivals, arrivals.came)

    assert (entered.total.cumsum(axis=1) == (arrivals.time[..., None] <= DAYS).sum(axis=1)).all()
    assert (entered.centres_by(ends)[:, -1] == arrivals.by_centre(arrivals.time <= 80)).all()
    assert (pooled.total.cumsum(axis=1)[:, ends] == pooled.centres_by(ends).sum(axis=2)).all()
    assert not pooled.total[after[:, None] >= DAYS].any()
    for figure in (
        lambda ledger: ledger.total[:, 1:],
        lambda ledger: ledger.total.cumsum(axis=1)[:, 1:] ** 2,
        lambda ledger: ledger.centres_by(ends).reshape(TRIALS, -1),
    ):
        assert stats.ttest_rel(figure(pooled), figure(entered)).pvalue.min() > 1e-4


@pytest.mark.parametrize(
    ("places", "ends", "schedule"),
    [
        (1, [6], SCHEDULE),
        (70, [6], CHANGED),
        (55, [0, 3, 4, 6], SCHEDULE),
        # All stand still for a while, and close before about half of the trials end.
        (
            30,
            [6],
            replace(SCHEDULE, closes=np.full(8, 55.0), pauses=Pauses.merged(range(8), [8] * 8, [28] * 8)),
        ),
    ],
)
def test_an_end_found_from_counts_is_that_of_patients_drawn_one_by_one(process, places, ends, schedule):
    process = replace(process, schedule=schedule, room=np.full(8, INF))
    rng, ends = np.random.default_rng(2), np.array(ends)
    futures = Futures.draw(process, TRIALS, rng)
    counted, entered = (Ledger.empty(process, Timetables.ahead(schedule), DAYS, ends, TRIALS) for _ in "ab")
    counts, end = end_freely(futures, places, counted, rng)
    arrivals = futures.patients(rng, places)
    entered.enter(np.arange(TRIALS), arrivals, arrivals.came)

    assert ((counts.sum(axis=1) == places) == np.isfinite(end)).all()
    assert ((counted.total.cumsum(axis=1) == places) == (end[:, None] <= DAYS)).all()
    assert (counted.total.cumsum(axis=1)[:, ends] == counted.centres_by(ends).sum(axis=2)).all()
    assert stats.ks_2samp(end, arrivals.time_of(places)).pvalue > 1e-3
    found, wanted = (
        np.column_stack(
            [ledger.total, ledger.total**2, ledger.by_centre.reshape(TRIALS, -1), final, final**2]
        )
        for ledger, final in ((counted, counts), (entered, arrivals.by_centre()))
    )
    gap = found - wanted
    assert (np.abs(gap.mean(axis=0)) <= 4 * gap.std(axis=0) / TRIALS**0.5).all()
