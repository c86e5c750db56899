"""Array types, and the guard that keeps dates out of arrays of days."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from enrolcast.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

Guarded = TypeVar("Guarded", bound=Callable[..., Any])


def in_days(*names: str) -> Callable[[Guarded], Guarded]:
    """Marks a function's or data class's arguments that count days, so that a date there is refused.

    NumPy would read a `datetime64` as so many days, or nanoseconds, since 1970.
    """

    def guard(owner: Any) -> Any:
        function = owner.__init__ if inspect.isclass(owner) else owner
        order = list(inspect.signature(function).parameters)
        places = [(name, order.index(name) if name in order else np.inf) for name in names]

        @wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name, place in places:
                value = arguments[int(place)] if place < len(arguments) else keywords.get(name)
                if value is not None and type(value) not in (int, float):
                    _refuse_dates(value, name)
            return function(*arguments, **keywords)

        if function is owner:
            return checked
        owner.__init__ = checked
        return owner

    return guard


def _refuse_dates(value: object, name: str) -> None:
    values = np.asarray(value)
    if values.dtype.kind == "O":
        timed = any(
            isinstance(each, str | np.datetime64 | np.timedelta64) or hasattr(each, "resolution")
            for each in values.flat
        )
    else:
        timed = values.dtype.kind in "MmUS"
    if timed:
        message = (
            f"`{name}` is in days, as plain numbers: 0 is the last day observed, the past is negative. Pass "
            '`(dates - as_of) / np.timedelta64(1, "D")`, or call `enrolcast.forecast`, which takes dates.'
        )
        raise InputError(message, name)
