"""Permuted blocks: each stratum works through a list of its own, in which every block holds the ratio."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.errors import InputError

MOST_BLOCK_SIZE = 1_000


@dataclass(frozen=True)
class Blocks:
    """Blocks of `size` patients, shared among the arms in the `ratio`."""

    ratio: tuple[int, ...]
    size: int

    def __post_init__(self) -> None:
        if len(self.ratio) < 2 or min(self.ratio) < 1:
            raise InputError("Give at least two arms, each with a ratio of 1 or more.", "arms")
        least = smallest_block(self.ratio)
        if not 0 < self.size <= MOST_BLOCK_SIZE:
            raise InputError(f"A block can hold up to {MOST_BLOCK_SIZE:,}. Simplify the ratio.", "block_size")
        if self.size % least:
            message = (
                f"A block of {self.size} cannot hold the ratio {':'.join(map(str, self.ratio))}. "
                f"Use a multiple of {least}."
            )
            raise InputError(message, "block_size")

    @cached_property
    def shares(self) -> Floats:
        """Each arm's share of the patients."""
        return np.array([part / sum(self.ratio) for part in self.ratio])

    @cached_property
    def places(self) -> Ints:
        """Each arm's places in a block."""
        return np.array([part * self.size // sum(self.ratio) for part in self.ratio])

    def scatter(self, patients: Ints) -> Floats:
        """V, where an arm with share s has the variance s(1 − s)V, given the `patients` of each stratum.

        Only a stratum's last block is incomplete, and its m patients are a hypergeometric sample:
        V = Σ m(size − m)/(size − 1), over the last axis. With two equal arms, V = Var(n_a − n_b).
        """
        begun = patients % self.size
        total: Floats = (begun * (self.size - begun)).sum(axis=-1) / (self.size - 1)
        return total

    def extra_patients(self, scatter: float) -> Floats:
        """How many more patients give each later arm's comparison with the first its planned variance.

        That variance is σ²(1/n₀ + 1/n_j). To second order E[1/n] = 1/e + Var n/e³, where e is n's mean.
        The result is to be divided by the trial's size; for two equal arms it is n₊ of Minois (2016).
        """
        loss = (1 - self.shares) / self.shares**2
        extra: Floats = scatter * (loss[0] + loss[1:]) / (1 / self.shares[0] + 1 / self.shares[1:])
        return extra

    def allocate(self, before: Ints, further: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Arms for `further[trial, stratum]` patients, after the `before[stratum]` whose arms are hidden.

        Gives the new patients' arms, in order of trial and stratum, and all patients by trial and arm.
        """
        begun = before % self.size
        used = (begun + further).ravel()
        blocks = -(-used // self.size)
        one = np.repeat(np.arange(len(self.ratio), dtype=np.int8), self.places)
        lists = rng.permuted(np.broadcast_to(one, (int(blocks.sum()), self.size)), axis=1).ravel()
        runs = np.column_stack([used - further.ravel(), further.ravel(), blocks * self.size - used])
        state = np.repeat(np.tile(np.arange(3, dtype=np.int8), len(used)), runs.ravel())
        trial = np.repeat(np.arange(len(further)), runs[:, 2].reshape(further.shape).sum(axis=1))
        cells = trial * len(self.ratio) + lists[state == 2]
        unused = np.bincount(cells, minlength=len(further) * len(self.ratio)).reshape(len(further), -1)
        opened = blocks.reshape(further.shape).sum(axis=1) + (before // self.size).sum()
        return lists[state == 1].astype(np.int64), opened[:, None] * self.places - unused


def smallest_block(ratio: tuple[int, ...]) -> int:
    """The fewest patients that can be shared in this ratio."""
    return sum(ratio) // int(np.gcd.reduce(ratio))
