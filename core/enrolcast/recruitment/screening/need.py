"""How many more patients must be screened."""

from dataclasses import replace

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution import counts, moments
from enrolcast.recruitment.screening.passing import beta_quantiles
from enrolcast.recruitment.screening.reservations import Reservations
from enrolcast.recruitment.screening.thinning import Thinning
from enrolcast.search import first_reaching, probit

_SCORES = np.linspace(-4.5, 4.5, 121)
_MOST = 1e12


def still_to_screen(thinning: Thinning, remaining: int, probabilities: Floats, by_day: float) -> Floats:
    """For each probability, the fewest further patients who give the target with that chance.

    It is the least m with P(waiting who pass + Binomial(m, P) ≥ remaining) ≥ p. P is the beta-distributed
    pass chance of the mix of centres that is expected to screen up to `by_day`.
    """
    passing, waiting, process = thinning.fit.passing, thinning.fit.waiting, thinning.screened
    schedule, rates, each = process.schedule, process.rates, passing.moments[0]
    exposure = schedule.exposure((schedule.earliest + schedule.latest) / 2, 0, by_day)[0]
    expected = rates.row_weights @ (rates.shape * rates.scale) * exposure * schedule.recruits
    shares = np.minimum(expected, process.room) + 1e-9
    if caps := process.country_caps:
        offered = np.bincount(caps.country + 1, shares)[caps.country + 1]
        shares *= np.clip(caps.by_centre / offered, 1e-9, 1)
    shares /= shares.sum()
    mean, covariance = float(shares @ each), passing.covariance(shares)
    # The mix is unsure too, except where a cap settles it.
    mix = (expected < process.room) * (shares * (each - mean)) ** 2 / (rates.row_weights @ rates.shape)
    variance = max(float(shares @ covariance + mix.sum()), 1e-18)
    chance = beta_quantiles(mean, variance, special.ndtr(_SCORES))
    weights = np.exp(-(_SCORES**2) / 2)
    weights /= weights.sum()

    holders = Reservations(replace(process, room=thinning.room), waiting).holders
    if caps := thinning.country_caps:
        # A country has no use for more of them than are expected to fill it.
        passing_there = np.bincount(caps.country + 1, thinning.from_waiting)[caps.country + 1]
        holders = np.rint(holders * np.minimum(caps.by_centre / (passing_there + 1e-100), 1)[waiting.centre])
    from_waiting = moments.binomial(holders, waiting.chances(each)).sum(axis=1)[:, None] + 0 * chance
    pull = holders * waiting.slope @ covariance[waiting.centre] / variance
    from_waiting[0] = np.clip(from_waiting[0] + pull * (chance - mean), 0, holders.sum())

    def enough(screened: Floats, _: Ints) -> Floats:
        total = moments.binomial(screened[:, None], chance) + from_waiting[:, None]
        distribution = counts.Counts(weights, total, screened + holders.sum())
        return 1 - distribution.at_most(np.full(len(screened), remaining - 1.0), np.arange(len(screened)))

    likely = max(remaining - weights @ from_waiting[0], 0) / mean
    sd = np.full(len(probabilities), np.sqrt(likely * mean * (1 - mean) + likely**2 * variance) / mean)
    most = np.full(len(probabilities), _MOST)
    found = first_reaching(enough, probabilities, likely + sd * probit(probabilities), sd, most)
    return np.where(found < _MOST, found, np.inf)
