import numpy as np
import pytest

from enrolcast.operations.events.sampling import Asked, completion_of, count_by, quantiles_of


@pytest.mark.parametrize("days", [[-3.0, 0, 7, 12], [-5000.0, 4, 9000]])
def test_counts_include_their_day(days):
    times = np.random.default_rng(1).integers(-10, 20, (4, 30)).astype(float)
    times[0, :5] = np.inf
    assert (count_by(times, np.array(days)) == (times[..., None] <= days).sum(axis=1)).all()


def test_a_quantile_is_the_smallest_value_with_that_chance():
    assert quantiles_of(np.arange(100.0, 0, -1), np.array([0.0001, 0.07, 0.071, 0.9999])).tolist() == [
        1,
        7,
        8,
        100,
    ]


def test_completion_past_a_century_is_never():
    done = completion_of(np.array([10, 20, 30, 40_000.0]), Asked(20, probabilities=np.array([0.75, 0.76])))
    assert (done.quantiles.tolist(), done.by_deadline, done.mean) == ([30, np.inf], 0.5, np.inf)
    assert done.chances[-1] == 0.75
