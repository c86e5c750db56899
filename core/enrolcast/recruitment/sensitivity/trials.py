"""Whole trials, simulated under a disturbance."""

from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.sensitivity.design import Design
from enrolcast.recruitment.sensitivity.disturbances import Exposure


@dataclass(frozen=True, eq=False)
class Trials:
    """`duration` is the day of the last patient, or ∞. `lost_share` is F of Minois (2016), equation 2.2.

    `counts[trial, j, centre]` came after the day before `days[j]` in that list, up to `days[j]`. They are
    filled in only for days on which the trial was still running.
    """

    duration: Floats
    lost_share: Floats
    days: Floats
    counts: Ints


def simulate_trials(
    design: Design, exposure: Exposure, trials: int, days: Floats, rng: np.random.Generator
) -> Trials:
    """The target is met when the expected total reaches a Gamma(target) draw; the rest are uniform before."""
    rate = rng.gamma(design.shape, design.mean_rate / design.shape, (trials, design.centres))
    needed = rng.gamma(design.target, size=trials)

    def expected(time: Floats) -> Floats:
        total: Floats = (rate * exposure(time[:, None])).sum(axis=1)
        return total

    short = np.zeros(trials)
    for power in reversed(range(LAST_DAY.bit_length())):
        probe = np.minimum(short + 2**power, LAST_DAY)
        short = np.where(expected(probe) < needed, probe, short)
    duration = np.where(short < LAST_DAY, short + 1, np.inf)
    undisturbed = (rate * design.open_days(short[:, None] + 1)).sum(axis=1)
    lost_share = np.clip(1 - expected(short + 1) / np.maximum(undisturbed, 1e-300), 0, 1) * (undisturbed > 0)

    by_day = np.stack([rate * exposure(np.full((1, 1), day)) for day in days], axis=1)
    running = days < duration[:, None]
    chances = np.maximum(np.diff(by_day, axis=1, prepend=0), 0) * (running / needed[:, None])[..., None]
    # The last cell takes the patients who come later.
    counts = rng.multinomial(design.target - 1, np.pad(chances.reshape(trials, -1), ((0, 0), (0, 1))))
    return Trials(duration, lost_share, days, counts[:, :-1].reshape(by_day.shape))
