from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from enrolcast.recruitment.distribution.paths import Futures
from enrolcast.recruitment.distribution.process import Process
from enrolcast.recruitment.distribution.rates import Rates
from enrolcast.recruitment.record.clock import STEADY, Clock
from enrolcast.recruitment.record.exposure import Pauses, Schedule
from tests.oracles.day_by_day import future_patients

INF = np.inf


def known_rates(shape, scale):
    shape, scale = np.array([shape], float), np.array([scale], float)
    return Rates(np.ones((1, 1)), shape, scale, shape[:, 0], scale[:, 0], np.zeros(1, int), STEADY)


def awkward_process():
    """Windows, closings, pauses (one already running), caps, two rows of rates and three clock paths."""
    pauses = Pauses.merged([0, 0, 0, 0, 2, 3], [-30, -3, 12, 30, 8, 20], [-20, 4, 18, 31, 14, 45])
    earliest, latest = np.array([[-50.0, -50, 5, -10, 25, -50], [-50.0, -50, 20, 10, 25, -50]])
    schedule = Schedule(earliest, latest, np.array([INF, 22, INF, 40, INF, -5]), pauses)
    clock = Clock(np.array([0.0, 10, 28]), np.array([[1, 1, 1], [1, 0.4, 0.2], [0.7, 2, 3]]))
    shape = np.array([[4.0, 2, 1, 3, 6, 5], [8, 1, 2, 3, 2, 5]])
    weights = np.array([[0.5, 0, 0.1], [0, 0.3, 0.1]])
    rates = Rates(weights, shape, np.full((2, 6), 0.12), np.ones(2), np.ones(2), np.arange(2), clock)
    return Process(schedule, rates, np.array([15, INF, INF, 4, INF, INF]))


def test_patients_match_a_day_by_day_simulation():
    process, rng = awkward_process(), np.random.default_rng(1)
    naive = [list(future_patients(process, 60, rng))[:30] for _ in range(3000)]
    arrivals = Futures.draw(process, 30_000, rng).patients(rng, count=30, until=60)
    for number in (1, 10, 30):
        days = [each[number - 1][0] if len(each) >= number else 99 for each in naive]
        assert stats.ks_2samp(np.minimum(np.ceil(arrivals.time_of(number)), 99), days).pvalue > 0.01
    counts = np.array([np.bincount([centre for _, centre in each], minlength=6) for each in naive])
    error = counts.std(axis=0) / len(naive) ** 0.5
    assert (np.abs(arrivals.by_centre().mean(axis=0) - counts.mean(axis=0)) <= 3.5 * error).all()
    assert arrivals.by_centre().std(axis=0) == pytest.approx(counts.std(axis=0), rel=0.06)


def test_nobody_comes_to_a_centre_that_is_shut_paused_or_full():
    process, rng = awkward_process(), np.random.default_rng(2)
    futures = Futures.draw(process, 3000, rng)
    arrivals = futures.patients(rng, until=70)
    trial, place = np.nonzero(arrivals.came)
    day, centre = np.ceil(arrivals.time[trial, place]), arrivals.centre[trial, place]
    assert (day.min(), day.max()) == (1, 70)
    assert (day >= futures.opens[trial, centre]).all()
    assert (day <= process.schedule.closes[centre]).all()
    assert not process.schedule.pauses.cover(centre, day).any()
    assert arrivals.by_centre().max(axis=0)[[0, 3, 5]].tolist() == [15, 4, 0]
    assert (arrivals.time[:, 1:] >= arrivals.time[:, :-1]).all()
    assert set(futures.opens[:, 2]) == set(range(5, 21))


def test_exposure_is_the_schedule_s():
    process = awkward_process()
    futures = Futures.draw(process, 200, np.random.default_rng(3))
    expected = process.schedule.exposure(futures.opens.T, 2, 37, process.rates.clock)
    assert futures.exposure(2, 37) == pytest.approx(expected[futures.clock_path, :, np.arange(200)])


def test_the_time_to_a_count_is_beta_prime_even_in_trials_that_need_a_second_stretch():
    process = Process(Schedule.opening([0, 0]), known_rates([3, 2], [0.1, 0.1]), np.full(2, INF))
    rng = np.random.default_rng(4)
    arrivals = Futures.draw(process, 100_000, rng).patients(rng, count=8)
    assert arrivals.came.all()
    assert stats.kstest(arrivals.time_of(8), stats.betaprime(8, 5, scale=10).cdf).pvalue > 0.01


def test_each_trial_may_have_its_own_count_and_stretch():
    process = Process(Schedule.opening([0]), known_rates([1e6], [1e-5]), np.full(1, INF))
    rng = np.random.default_rng(5)
    arrivals = Futures.draw(process, 4, rng).patients(rng, [0, 3, 9, 9], [50, 50, 50, 7], [0, 20, 40, 7])
    assert arrivals.came.sum(axis=1).tolist() == [0, 3, 9, 0]
    assert np.floor(arrivals.time_of(1)).tolist() == [INF, 20, 40, INF]


def test_a_count_out_of_reach_gives_all_who_can_come():
    process = replace(awkward_process(), room=np.array([3.0, 0, 2, 0, 0, 9]))
    rng = np.random.default_rng(6)
    arrivals = Futures.draw(process, 50, rng).patients(rng, count=1_000_000)
    assert arrivals.time.shape == (50, 5)
    assert np.isinf(arrivals.time_of(6)).all()


def test_a_flood_after_a_long_wait_is_not_drawn_in_full():
    process = Process(Schedule.opening([0, 9000]), known_rates([1, 100], [1e-9, 1e4]), np.full(2, INF))
    rng = np.random.default_rng(7)
    assert (np.ceil(Futures.draw(process, 100, rng).patients(rng, count=50).time_of(50)) == 9000).all()


def test_a_window_may_start_on_a_fraction_of_a_day():
    process = Process(Schedule.opening([0.5], [2]), known_rates([1], [1]), np.full(1, INF))
    opens = Futures.draw(process, 20_000, np.random.default_rng(8)).opens
    assert [(opens == day).mean() for day in range(3)] == pytest.approx([0.2, 0.4, 0.4], abs=0.01)
