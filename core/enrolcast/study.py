"""Monte-Carlo work cut into seeded chunks, so that where and when a chunk runs changes nothing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Result = TypeVar("Result", covariant=True)
Converted = TypeVar("Converted")

# What one chunk found, as numeric arrays. Jobs store it, so keep it to sums and histograms.
Tally: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Study(Generic[Result]):
    """A plan for a simulation. Making one is cheap and checks the input; `run` does the work.

    `simulate(index, rng)` does one of the `chunks`, in a second or two and bounded memory, with random
    numbers that follow from `seed`. `combine` is given the tallies once, in order. `seconds` is a rough cost
    of the whole on one core, worked out from the input alone; the service uses it to decide what must become
    a job.
    """

    chunks: int
    seed: int
    seconds: float
    simulate: Callable[[int, np.random.Generator], Tally]
    combine: Callable[[Iterable[Tally]], Result]

    def run_chunk(self, index: int) -> Tally:
        """The tally of one chunk, numbered from 0. It is the same wherever and whenever it is run."""
        stream = np.random.SeedSequence(self.seed, spawn_key=(index,))
        return self.simulate(index, np.random.default_rng(stream))

    def run(self) -> Result:
        """Runs every chunk in turn, and returns the result."""
        return self.combine(self.run_chunk(index) for index in range(self.chunks))

    def then(self, convert: Callable[[Result], Converted]) -> "Study[Converted]":
        """The same study, with `convert` applied to its result."""
        return Study(
            self.chunks, self.seed, self.seconds, self.simulate, lambda parts: convert(self.combine(parts))
        )


def chunk_sizes(simulations: int, most: int) -> list[int]:
    """`simulations` split into the fewest near-equal chunks of at most `most`."""
    chunks = -(-simulations // max(most, 1))
    size, larger = divmod(simulations, chunks)
    return [size + 1] * larger + [size] * (chunks - larger)


def add_up(parts: Iterable[Tally]) -> Tally:
    """The sum of tallies whose arrays have the same shapes."""
    total: Tally = {}
    for part in parts:
        for name, values in part.items():
            total[name] = total[name] + values if name in total else values
    return total
