"""The cheapest mix where countries have caps, against every mix worked out exactly."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from enrolcast.recruitment.centres import NewCentres, Option, add_centres
from enrolcast.recruitment.fitting.model import Model, Parameters
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.trial import Trial

DAYS, SCALE, MOST, TARGET = 300, 1 / 50, 9, 220
COUNTRIES, CAPS = "AABC", {"A": 90, "B": 70}


def capped(shape, cap):
    """The pmf of a country's count. Rates with one scale add up to a gamma."""
    pmf = stats.nbinom.pmf(np.arange(cap + 1), max(shape, 1e-9), 1 / (1 + SCALE * DAYS))
    return np.append(pmf[:-1], 1 - pmf[:-1].sum())


@pytest.mark.parametrize("seed", range(3))
def test_the_mix_is_the_cheapest_of_ten_thousand(seed):
    rng = np.random.default_rng(seed)
    shapes, per_patient = rng.uniform(1.5, 4, 4) + np.array([0, 0, 0, 1]), np.array([0.5, 0.5, 1, 0.8]) * seed
    prices = shapes * rng.uniform(8, 12, 4) * [1, 1, 1, 3]
    options = [
        Option(NewCentres(1, 1, country, Parameters(shape, shape * SCALE)), 0, MOST, price, 0, each)
        for country, shape, price, each in zip(COUNTRIES, shapes, prices, per_patient, strict=True)
    ]
    trial = Trial.of(list("AB"), Schedule.opening([1, 1]), countries=list("AB"), country_caps=CAPS)
    found = add_centres(
        trial, options, Question(TARGET, DAYS), 0.85, Model(parameters=Parameters(2, 2 * SCALE))
    )

    in_b = [capped(2 + n * shapes[2], CAPS["B"]) for n in range(MOST + 1)]
    short = TARGET - 1 - np.arange(sum(CAPS.values()) + 1)
    in_c = np.array(
        [stats.nbinom.sf(short, max(n * shapes[3], 1e-9), 1 / (1 + SCALE * DAYS)) for n in range(MOST + 1)]
    )
    chances, costs = np.empty((2, *[MOST + 1] * 4))
    for first, second in product(range(MOST + 1), repeat=2):
        in_a = capped(2 + shapes[:2] @ [first, second], CAPS["A"])
        for third, pmf in enumerate(in_b):
            chances[first, second, third] = in_c @ np.convolve(in_a, pmf)
            gained = [(own - capped(2, len(own) - 1)) @ np.arange(len(own)) for own in (in_a, pmf)]
            fixed = prices[:3] @ [first, second, third] + per_patient[1:3] @ gained
            each = prices[3] + per_patient[3] * shapes[3] * SCALE * DAYS
            costs[first, second, third] = fixed + each * np.arange(MOST + 1)
    assert chances[tuple(found.mix)] == pytest.approx(found.chances[-1], abs=0.003)
    assert found.step_costs[-1] == pytest.approx(costs[tuple(found.mix)], rel=0.001)
    assert costs[tuple(found.mix)] <= costs[chances >= 0.853].min()
