import numpy as np
import pytest
from scipy import stats

from enrolcast.operations.supply import Blocks


def test_extra_patients_restore_the_variance_of_an_unequal_comparison():
    """Thirty strata, each with ten whole blocks and half of another."""
    blocks, size = Blocks((1, 2), 6), 30 * 63
    one = stats.hypergeom.pmf(np.arange(3), 6, 2, 3)
    chances = np.polynomial.polynomial.polypow(one, 30)
    control = 30 * 20 + np.arange(len(chances))
    inflation = chances @ (1 / control + 1 / (size - control)) / (3 / size + 1.5 / size)
    extra = blocks.extra_patients(blocks.scatter(np.full(30, 63))) / size
    assert extra == pytest.approx([size * (inflation - 1)], rel=1e-3)


def test_a_block_already_begun_is_finished_before_the_next():
    arms, final = Blocks((1, 1), 4).allocate(np.array([7]), np.full((500, 1), 5), np.random.default_rng(1))
    assert (final == 6).all()
    assert (arms.reshape(500, 5)[:, 1:].sum(axis=1) == 2).all()
    assert arms[::5].mean() == pytest.approx(0.5, abs=0.07)
