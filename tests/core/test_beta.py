import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from enrolcast.beta import JEFFREYS, Beta, exceedance_table, probabilities_largest, probability_exceeds
from enrolcast.errors import InputError

weights = st.floats(-3, 6).map(lambda power: 10**power)
betas = st.builds(Beta, weights, weights)


def finite_sum(x, y):
    """P(X > Y) in closed form, for a whole x.a."""
    i = np.arange(x.a)
    terms = special.betaln(y.a + i, x.b + y.b) - special.betaln(1 + i, x.b) - special.betaln(y.a, y.b)
    return np.sum(np.exp(terms) / (x.b + i))


@given(st.integers(1, 5000), weights, betas)
def test_superiority_matches_the_closed_form(a, b, other):
    expected = finite_sum(Beta(a, b), other)
    assert probability_exceeds(Beta(a, b), other) == pytest.approx(expected, abs=2e-8)


@given(betas, betas, st.floats(-1, 1))
def test_the_two_directions_add_to_one(x, y, margin):
    assert probability_exceeds(x, y, margin) + probability_exceeds(y, x, -margin) == pytest.approx(
        1, abs=2e-8
    )


@pytest.mark.parametrize("margin", [-0.6, -0.1, -0.004, 0.01, 0.3])
@pytest.mark.parametrize(
    ("x", "y"),
    [
        (JEFFREYS, JEFFREYS),
        (Beta(0.5, 20.5), Beta(0.5, 7.5)),
        (Beta(30.5, 0.5), Beta(3.5, 2.5)),
        (Beta(4000.5, 1000.5), Beta(7200.5, 1850.5)),
    ],
)
def test_margins_match_adaptive_quadrature(x, y, margin):
    def integrand(u):
        return special.betaincc(x.a, x.b, np.clip(special.betaincinv(y.a, y.b, u) + margin, 0, 1))

    kinks = special.betainc(y.a, y.b, np.clip([-margin, 1 - margin], 0, 1))
    expected = integrate.quad(integrand, 0, 1, points=kinks.round(12), epsabs=1e-10, limit=200)[0]
    assert probability_exceeds(x, y, margin) == pytest.approx(expected, abs=1e-8)


def test_a_table_holds_each_pair():
    rows = [JEFFREYS.updated(s, 300 - s) for s in (0, 1, 150, 299, 300)]
    columns = [Beta(43.7, 17.3).updated(s, 9 - s) for s in (0, 4, 9)]
    pairs = [[probability_exceeds(x, y, -0.1) for y in columns] for x in rows]
    assert exceedance_table(rows, columns, -0.1) == pytest.approx(np.array(pairs), abs=1e-10)


def test_the_largest_of_powers_of_uniforms_is_proportional_to_the_power():
    powers = np.array([0.002, 0.5, 3, 40])
    assert probabilities_largest([Beta(a, 1) for a in powers]) == pytest.approx(powers / powers.sum())


@given(betas, betas)
def test_the_larger_of_two_is_the_one_that_exceeds(x, y):
    assert probabilities_largest([x, y])[0] == pytest.approx(probability_exceeds(x, y), abs=2e-8)


@pytest.mark.parametrize("patients", [0, 1, 17, 3000])
def test_the_predictive_is_beta_binomial(patients):
    expected = stats.betabinom.pmf(np.arange(patients + 1), patients, 16.6, 7.4)
    assert Beta(0.6, 0.4).updated(16, 7).predictive(patients) == pytest.approx(expected)


def test_the_interval_has_equal_tails():
    rate = Beta(16.6, 7.4)
    estimate = rate.estimate(0.9)
    assert [rate.probability_above(end) for end in (estimate.lower, estimate.upper)] == pytest.approx(
        [0.95, 0.05]
    )


def test_a_weight_of_zero_is_refused():
    with pytest.raises(InputError, match="above 0"):
        Beta(1, 0)
