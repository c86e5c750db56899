"""The mean cost in closed form, given the rates: (3.15) and (3.16) of Minois (2016).

K patients at the total rate Λ take K/Λ days, spend K(K − 1)/(2Λ) days on study between them, and each comes
from centre i with chance λ_i/Λ. That lets prices differ by centre, which they do not in that text.
Averaging over the drawn rates gives (3.17).
"""

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.operations.cost.plan import Plan
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.distribution.paths import Futures


def steady_rates(plan: Plan, futures: Futures) -> Floats | None:
    """The drawn rates, if every centre that recruits does so from day 1 on at one rate and without end."""
    process = plan.fitted.predictive
    schedule, clock = process.schedule, process.rates.clock
    recruiting = plan.live & (process.room > 0)
    unbounded = np.isinf(plan.closes) & (np.isinf(process.room) | ~recruiting) & (schedule.latest <= 1)
    changing = schedule.steps or (schedule.recruits < 1).any() or len(clock.knots) > 1
    if not recruiting.any() or not unbounded[plan.live].all() or changing or process.country_caps:
        return None
    rates: Floats = np.maximum(futures.rate * clock.factors[futures.clock_path], 1e-12) * recruiting
    return rates


def mean_costs(plan: Plan, rates: Floats, opens: Floats, odds: Floats) -> Floats:
    """(3.15), as (kinds, trials, centres). `odds` are screen failures for each patient randomised."""
    total = rates.sum(axis=1, keepdims=True)
    patients, days = plan.remaining * rates / total, plan.remaining / total
    on_study = patients * (plan.per_follow_up + plan.open_ended * (plan.remaining - 1) / (2 * total))
    return np.array(
        [
            patients * plan.prices.screened * (1 + odds),
            patients * plan.prices.randomised,
            on_study + plan.enrolled_daily * days + plan.enrolled_follow_up,
            *plan.centre_costs(opens, days),
        ]
    )


def mean_changes(plan: Plan, rates: Floats, opens: Floats, fees: Floats) -> tuple[Floats, Floats]:
    """(3.16): the change in cost and in days if each centre closed, as (trials, centres)."""
    wanted, daily = plan.remaining, plan.prices.centre_day * plan.live
    once = plan.prices.opening * (opens > 0) + daily * plan.follow_up
    terms = np.array(
        np.broadcast_arrays(rates, rates * (fees + plan.per_follow_up), rates * plan.open_ended, daily)
    )

    def outcome(total: Floats, fee: Floats, time: Floats, centres: Floats) -> tuple[Floats, Floats]:
        # A rate too low to finish within 100 years leaves a figure that the caller does not use.
        total = np.maximum(total, 1e-3 / LAST_DAY)
        days = wanted / total
        return days * (fee + time * (wanted - 1) / (2 * total) + centres + plan.enrolled_daily.sum()), days

    sums = terms.sum(axis=2, keepdims=True)
    (cost, days), (cost_without, days_without) = outcome(*sums), outcome(*(sums - terms))
    return cost_without - cost - once + plan.wind_down, days_without - days
