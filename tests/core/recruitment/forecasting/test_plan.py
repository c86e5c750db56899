import numpy as np
import pytest

from enrolcast.recruitment.forecasting.plan import Ramps, centre_plans


@pytest.mark.parametrize("seed", range(4))
def test_lines_agree_with_adding_up_day_by_day(seed):
    rng = np.random.default_rng(seed)
    after = rng.integers(-300, 100, 12).astype(float)
    ramps = Ramps(after, after + rng.integers(1, 60, 12), rng.integers(0, 30, 12).astype(float))
    days = np.arange(-310, 170)
    daily = sum(
        amount / (until - start) * ((days > start) & (days <= until))
        for start, until, amount in zip(ramps.after, ramps.until, ramps.amount, strict=True)
    )
    totals, line = daily.cumsum(), ramps.total()
    assert line.at(days) == pytest.approx(totals, abs=1e-5)
    for count in range(1, int(ramps.amount.sum()) + 1):
        assert np.ceil(line.day_of(count) - 1e-5) == days[totals >= count - 1e-6][0]
        gap = line.gap_days(count)
        assert line.at(gap) == pytest.approx(count, abs=1e-5)
        assert gap == 0 or abs(line.at(gap - 0.01 * np.sign(gap)) - count) > 1e-5
    assert line.day_of(ramps.amount.sum() + 1) == line.gap_days(ramps.amount.sum() + 1) == np.inf


def test_each_ramps_gap_is_that_of_its_own_line():
    ramps = Ramps(
        np.array([-100.0, -100, -100, 20, -100, -9]),
        np.array([100.0, -50, -50, 40, 100, -8]),
        np.array([20.0, 5, 5, 9, 20, 0]),
    )
    counts = np.array([0.0, 5, 6, 0, 15, 0])
    assert ramps.each_gap_days(counts) == pytest.approx([-100, 0, np.nan, 0, 50, 0], nan_ok=True)
    alone = [ramps.where([at]).total().gap_days(count) for at, count in enumerate(counts)]
    assert alone == pytest.approx([-100, 0, np.inf, 0, 50, 0])


def test_a_centres_plan_follows_its_rate_or_else_its_target():
    none = np.nan
    targets, rates = np.array([30, none, none, 30, none, 0]), np.array([0.5, 0.5, 0.5, none, none, none])
    plans = centre_plans(
        np.full(6, -99.0), targets, rates, np.array([none, none, 40, none, 9, none]), end=200
    )
    assert plans.each_by(0) == pytest.approx([30, 50, 40, 10, none, 0], nan_ok=True)
