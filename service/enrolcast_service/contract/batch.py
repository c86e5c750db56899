"""A request whose items are answered apart, so that cores and workers can share it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

# Short enough for other requests to get their turn, and long enough to be worth sending to a child process.
_PIECE_SECONDS = 0.2
_SHRINK_OVER = 8


@dataclass(frozen=True)
class Piece:
    """Some of a request's items, each as its JSON. `start` is the place of the first, among `of` in all."""

    items: Sequence[bytes]
    start: int
    of: int


@dataclass(frozen=True)
class Batch:
    """`answer` does one piece, and must be importable by name. `join` is given those answers in order, and
    returns the response's JSON. `seconds` is a rough cost of the whole on one core, and `field` the
    list that holds the items."""

    field: str
    pieces: Sequence[Piece]
    seconds: float
    answer: Callable[[Piece], bytes]
    join: Callable[[Iterable[bytes]], bytes]


def cut(items: Sequence[bytes], seconds: Sequence[float]) -> list[Piece]:
    """The items in pieces, which get smaller towards the end so that all cores finish together."""
    pieces, start, taken, left = [], 0, 0.0, sum(seconds)
    for end, cost in enumerate(seconds, start=1):
        taken += cost
        if taken >= min(_PIECE_SECONDS, left / _SHRINK_OVER) or end == len(items):
            pieces.append(Piece(items[start:end], start, len(items)))
            start, taken, left = end, 0.0, left - taken
    return pieces
