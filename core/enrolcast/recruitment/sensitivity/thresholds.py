"""Where the error of the forecast passes the caller's tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

Status: TypeAlias = Literal["crossed", "always_within", "beyond_from_the_start", "unknown"]


@dataclass(frozen=True)
class Threshold:
    """`at` is NaN unless the tolerance is crossed."""

    status: Status
    at: float = np.nan


def threshold(points: Sequence[tuple[float, float]], tolerance: float) -> Threshold:
    """The first crossing along (disturbance, error) points, mildest first, joined by straight lines."""
    known = [(disturbance, abs(error)) for disturbance, error in points if not np.isnan(error)]
    beyond = next((index for index, (_, error) in enumerate(known) if error > tolerance), None)
    if beyond is None:
        return Threshold("always_within" if len(known) == len(points) else "unknown")
    if beyond == 0:
        return Threshold("beyond_from_the_start")
    disturbances, errors = zip(*known[beyond - 1 : beyond + 1], strict=True)
    return Threshold("crossed", float(np.interp(tolerance, errors, disturbances)))
