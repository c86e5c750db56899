"""The analysis of variance from levels' summaries, against statsmodels on the trials themselves."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.oneway import anova_oneway

from enrolcast.recruitment.sensitivity.anova import analyse_variance
from enrolcast.recruitment.sensitivity.design import Design
from enrolcast.recruitment.sensitivity.disturbances import Choice, Exponential, RandomPauses, RateChanges
from enrolcast.recruitment.sensitivity.study import Case, Mean

DESIGN = Design(20, 300, 2, 0.05)


def analysed(samples):
    return analyse_variance({case: (len(x), Mean(x.mean(), stats.sem(x))) for case, x in samples.items()})


def fixed(value):
    return Choice((value,), (1,))


def test_an_unbalanced_study_of_three_factors_matches_statsmodels():
    rng, samples, rows = np.random.default_rng(1), {}, []
    for learning, start, decline in product((0, 20, 40), (100, 150), (0.01, 0.02, 0.04)):
        errors = rng.normal(learning * decline / 4 - start / 2000, 0.1 + decline, rng.integers(5, 40))
        samples[Case(DESIGN, RateChanges(fixed(learning), start, fixed(decline)))] = errors
        rows += [(learning, str(start), str(decline), error) for error in errors]
    trials = pd.DataFrame(rows, columns=["learning", "drying_start", "decline", "error"]).astype(
        {"learning": str}
    )
    wanted = anova_lm(ols("error ~ learning * drying_start * decline", trials).fit(), typ=2)
    found = analysed(samples)
    levels, *effects = found.effects
    assert len(effects) == 7
    for effect in effects:
        row = wanted.loc[":".join(effect.factors), ["df", "sum_sq", "F"]]
        assert [effect.degrees_of_freedom, effect.sum_of_squares, effect.f_statistic] == pytest.approx(
            list(row)
        )
    residual = [found.residual_degrees_of_freedom, found.residual_sum_of_squares]
    assert residual == pytest.approx(list(wanted.loc["Residual", ["df", "sum_sq"]]))
    assert levels.share == pytest.approx(1 - residual[1] / trials.error.var(ddof=0) / len(trials))
    assert levels.f_statistic == pytest.approx(stats.f_oneway(*samples.values()).statistic)
    assert levels.p_value == pytest.approx(
        anova_oneway(list(samples.values()), use_var="bf").pvalue, rel=1e-6, abs=0
    )


def test_p_values_hold_their_level_when_variances_differ_widely():
    rng = np.random.default_rng(2)
    cells = {
        Case(Design(c, 300, shape, 0.05)): 1 / (c * shape) for c, shape in product((1, 4, 16), (1, 2, 4))
    }
    p_values = [
        [effect.p_value for effect in analyse_variance(errors).effects]
        for errors in (
            {
                case: (100, Mean(rng.normal(0, sd / 10), sd / 10 * (rng.chisquare(99) / 99) ** 0.5))
                for case, sd in cells.items()
            }
            for _ in range(800)
        )
    ]
    assert np.mean(np.array(p_values) < 0.05, axis=0) == pytest.approx([0.05] * 4, abs=0.02)


def test_the_undisturbed_level_adds_nothing_to_the_factors_of_pauses():
    rng = np.random.default_rng(3)
    grid = product((30, 60), (5, 10, 20))
    samples = {Case(DESIGN, RandomPauses(gap, Exponential(days))): rng.random(9) for gap, days in grid}
    alone, beside = (
        analysed(each).effects for each in (samples, samples | {Case(DESIGN): rng.random(9) + 9})
    )
    assert [effect.degrees_of_freedom for effect in beside] == [6, 1, 2, 2]
    assert [each.p_value for each in beside[1:]] == pytest.approx([each.p_value for each in alone[1:]])


def test_errors_that_do_not_vary_have_no_test():
    found = analysed({Case(DESIGN): np.full(5, -1.0), Case(Design(5, 300, 2, 0.05)): np.full(5, -1.0)})
    assert np.isnan([(effect.share, effect.f_statistic, effect.p_value) for effect in found.effects]).all()
    assert len(found.effects) == 2
