"""How a count of successes moves from one look to another."""

from typing import Any, TypeAlias

import numpy as np
import scipy  # `scipy.sparse` is slow to load, and this way loads at first use.
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.beta import Beta

Matrix: TypeAlias = "Floats | scipy.sparse.csr_array[np.float64, Any] | scipy.sparse.csc_array[np.float64]"


def binomial(patients: int, rates: Floats) -> Floats:
    """The chances of 0, 1, … successes (columns) at each rate (rows)."""
    successes, p = np.arange(patients + 1), rates[:, None]
    failures = patients - successes
    log_ways = -special.betaln(successes + 1, failures + 1) - np.log(patients + 1)
    with np.errstate(divide="ignore"):
        # A finite floor keeps 0 × log 0 at 0.
        log_p, log_q = np.maximum((np.log(p), np.log1p(-p)), -1e6)
    return np.asarray(np.exp(log_ways + successes * log_p + failures * log_q))


def predictive_rows(prior: Beta, successes: Ints, patients: Ints | int, totals: Ints, final: int) -> Floats:
    """Beta-binomial chances of ending on `totals` successes among `final` patients, a row for each state.

    From x successes and f failures, P(X, F) ∝ Γ(a + X) Γ(b + F) / ((X − x)! (F − f)!). `totals` must
    hold every count that a row can reach; the others get 0.
    """
    steps = np.arange(final)
    rising_a, rising_b, factorials = (np.cumsum(np.log(np.r_[1, c + steps])) for c in (prior.a, prior.b, 1))
    # A negative index, which is an unreachable count, lands in the infinite half.
    factorials = np.concatenate((factorials, np.full(final + 1, np.inf)))
    logs = (rising_a + rising_b[::-1])[totals] - factorials[totals - successes[:, None]]
    logs -= factorials[(final - patients + successes)[:, None] - totals]
    return np.asarray(special.softmax(logs, axis=1))


def lookahead(prior: Beta, patients: int, final: int) -> Matrix:
    """P(X successes among `final` | x among the first `patients`), with x in rows."""
    successes, width = np.arange(patients + 1), final - patients + 1
    totals = successes[:, None] + np.arange(width)
    band = predictive_rows(prior, successes, patients, totals, final)
    starts = np.arange(patients + 2) * width
    matrix = scipy.sparse.csr_array((band.ravel(), totals.ravel(), starts), shape=(patients + 1, final + 1))
    return matrix if is_narrow(patients, final) else matrix.toarray()


def lookback(patients: int, final: int) -> Matrix:
    """The hypergeometric P(x successes among the first `patients` | X among `final`), with X in rows.

    It holds whatever the rate. Under a uniform prior every count is equally likely, so Bayes' rule
    makes it a multiple of the transposed lookahead.
    """
    return lookahead(Beta(1, 1), patients, final).T * ((final + 1) / (patients + 1))


def is_narrow(patients: int, final: int) -> bool:
    """Whether so few patients are added that a sparse matrix is the quicker."""
    return 12 * (final - patients) < final


def carry(table: Floats, rows: "Matrix | None", columns: "Matrix | None") -> Floats:
    """`rows` applied along the first axis of `table` and `columns` along the second; None leaves an axis."""
    for matrix in (rows, columns):
        if matrix is not None:
            table = np.asarray(matrix @ table.reshape(len(table), -1)).reshape(-1, *table.shape[1:])
        table = table.swapaxes(0, 1)
    return table
