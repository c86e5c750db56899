"""The adaptive model's constants. docs/validation.md says how they were chosen."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    steady: float = 0.15
    """The prior chance that rates are constant."""
    young_days: float = 20
    """Added to every centre's age, so that its first days do not count as infinitely different."""
    fade: float = 0.2
    """The prior centre of the power by which a centre's rate falls with its age."""
    fade_scale: float = 0.25
    """The prior scale of that power."""
    shift_scale: float = 0.15
    """The prior scale of a recent change in all log rates."""
    persistence: float = 0.6
    """The share of the trend so far that goes on."""
    slowdown: float = 0.2
    """The further fading to expect, for each unit of unrest among centres."""
    level_scale: float = 0.08
    """How far the log rate may be from its estimate tomorrow, beyond the error of the fit."""
    slope_scale: float = 0.2
    """How far the future power may be from the one expected."""
    wander_scale: float = 0.38
    """How far one centre's log rate strays, for each unit of unrest."""
