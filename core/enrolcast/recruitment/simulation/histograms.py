"""Exact distributions of many simulated counts, kept small enough to store and to add up."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.predictive import Curve
from enrolcast.search import TIE
from enrolcast.study import Tally

_MOST_ENTRIES = 12_000_000


def _value_bits(columns: int) -> int:
    return 62 - columns.bit_length()


def histogram(values: Floats) -> Ints:
    """Whole numbers by trial and column, as each distinct (column, value) key above how often it came."""
    columns = int(np.prod(values.shape[1:]))
    if values.max(initial=0) >= 2 ** _value_bits(columns):
        raise InputError("Enrolment by these dates is too large to count. Ask for earlier ones.", "dates")
    counts, bits = values.reshape(len(values), columns).astype(np.int64), _value_bits(columns)
    if (bins := int(counts.max(initial=0)) + 1) > len(values):
        return np.array(np.unique(counts + (np.arange(columns) << bits), return_counts=True))
    # Small counts, such as a centre's, are quicker to bin than to sort.
    times = np.bincount((counts + bins * np.arange(columns)).ravel())
    column, value = np.divmod(seen := np.flatnonzero(times), bins)
    return np.array([(column << bits) + value, times[seen]])


def merge(tallies: Iterable[Tally]) -> Tally:
    """Histograms, which are integers, are joined; anything else is summed."""
    parts: dict[str, list[Ints]] = {}
    total: Tally = {}
    for tally in tallies:
        for name, values in tally.items():
            if values.dtype.kind == "f":
                total[name] = total.get(name, 0) + values
                continue
            held = parts.setdefault(name, [])
            held.append(values)
            # Joining sorts all that is held, so it waits until as much again has come.
            if sum(part.size for part in held[1:]) > held[0].size:
                held[:] = [_joined(held)]
    return total | {name: _joined(held) for name, held in parts.items()}


def _joined(parts: list[Ints]) -> Ints:
    keys, times = np.concatenate(parts, axis=1)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    first = np.flatnonzero(np.diff(keys, prepend=-1))
    if len(first) > _MOST_ENTRIES:
        message = "The counts vary too much to keep. Ask for fewer `dates`, or a smaller `breakdown`."
        raise InputError(message, "breakdown")
    return np.array([keys[first], np.add.reduceat(times[order], first)])


@dataclass(frozen=True, eq=False)
class Sample:
    """Reads a histogram of one trial or more, whose columns had this `shape`."""

    entries: Ints
    shape: tuple[int, ...]

    @cached_property
    def _parts(self) -> tuple[Ints, Ints]:
        return np.divmod(self.entries[0], 1 << _value_bits(int(np.prod(self.shape))))

    @cached_property
    def trials(self) -> int:
        return int(self.entries[1].sum() // np.prod(self.shape))

    def _average(self, values: Floats | Ints) -> Floats:
        sums = np.bincount(self._parts[0], self.entries[1] * values.astype(float))
        return (sums / self.trials).reshape(self.shape)

    @cached_property
    def mean(self) -> Floats:
        return self._average(self._parts[1])

    @property
    def standard_error(self) -> Floats:
        column, value = self._parts
        return np.sqrt(self._average((value - self.mean.ravel()[column]) ** 2) / max(self.trials - 1, 1))

    def chance_of_at_most(self, limits: Floats | float) -> Floats:
        column, value = self._parts
        return self._average(np.where(value <= np.broadcast_to(limits, self.shape).ravel()[column], 1, 0))

    def distribution_function(self, column: int) -> Callable[[Floats], Floats]:
        own = self._parts[0] == column
        values, shares = self._parts[1][own], np.append(0, self.entries[1][own].cumsum()) / self.trials
        return lambda limits: shares[np.searchsorted(values, limits, side="right")]

    def quantiles(self, probabilities: Floats) -> Floats:
        """The smallest value that at least the share p of trials did not exceed: shape (…, probabilities)."""
        rank = np.clip(np.ceil((probabilities - TIE) * self.trials), 1, self.trials)
        before = self.trials * np.arange(np.prod(self.shape))[:, None]
        found = self._parts[1][np.searchsorted(self.entries[1].cumsum(), before + rank)]
        return np.asarray(found, float).reshape(*self.shape, -1)

    def curve(self, probabilities: Floats) -> Curve:
        return Curve(self.mean, self.quantiles(probabilities))
