"""What closing one centre today would change, for every centre of every simulated trial.

Each trial is set against itself. Without centre j it keeps all its other patients, and runs on until the
other centres have made up j's. So the difference has little noise, and holds for any schedule and any rates.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.operations.cost.accrual import centre_sums, first_sums, in_order, paid_by, run_up
from enrolcast.operations.cost.filling import times_countries_full
from enrolcast.operations.cost.plan import Plan
from enrolcast.operations.cost.spending import Spending
from enrolcast.recruitment.distribution.paths import Futures


@dataclass(frozen=True, eq=False)
class Closings:
    """As (trials, centres): the change in cost, and the time at which the target is reached, or ∞."""

    cost: Floats
    end: Floats


def closings(spending: Spending, fees: Floats, rng: np.random.Generator) -> Closings:
    """`fees` are what a new patient costs at once in each trial and centre, screen failures included."""
    plan, counts, end = spending.plan, spending.counts, spending.end[:, None]
    need = counts * (spending.reached[:, None] & plan.closable)
    later, fixed, daily = made_up = np.zeros((3, *counts.shape))
    for group, futures, after in _sequels(spending):
        found = _made_up(plan, futures, fees + plan.per_follow_up, need * group, after, rng)
        made_up[..., group] = np.array(found)[..., group]
    later = np.maximum(later, end)
    until = np.where(later < np.inf, later, end)
    own_daily = counts * plan.open_ended
    others_daily = plan.enrolled_daily.sum() + own_daily.sum(axis=1, keepdims=True) - own_daily
    patients = (
        fixed + daily * until + others_daily * (until - end) - counts * fees - spending.new_patient_time
    )
    all_centres = _all_centres(plan, spending.opens, np.hstack([end, until]))
    own = np.add(*plan.centre_costs(spending.opens, until))
    centres = all_centres[:, 1:] - all_centres[:, :1] - own + plan.wind_down
    return Closings(patients + centres, np.where(spending.reached[:, None], later, np.inf))


def _sequels(spending: Spending) -> Iterator[tuple[Bools, Futures, Floats]]:
    """Groups of centres, the trials in which one of them has closed, and when making up its patients begins.

    A centre that closes hands its places back to its country. That is just as many as must be made up, so
    the cap no longer binds there, and the country's other centres go on from the day it would have filled.
    """
    futures, counts, end = spending.futures, spending.counts, spending.end
    if not (caps := futures.country_caps):
        yield np.ones(counts.shape[1], bool), futures.after(counts), end
        return
    filled = times_countries_full(futures, spending.patients)
    for country in np.unique(caps.country[spending.plan.closable]).tolist():
        own = caps.country == country
        freed = replace(futures, country_caps=replace(caps, country=np.where(own, -1, caps.country)))
        yield own, freed.after(counts).held_until(end, ~own), np.minimum(filled[:, country], end)


def _all_centres(plan: Plan, opens: Floats, ends: Floats) -> Floats:
    """What the centres still recruiting cost together, for each of a trial's possible `ends`."""
    start, prices = plan.starts(opens), plan.prices
    daily = prices.centre_day * (start < np.inf)
    cost = paid_by(*in_order(start, prices.opening * (opens > 0) + daily * plan.follow_up), ends)
    cost += run_up(*in_order(start, daily), ends)
    if np.isfinite(plan.closes[plan.live]).any():
        cost -= run_up(*in_order(np.broadcast_to(plan.closes, opens.shape), daily), ends)
    return cost


def _made_up(
    plan: Plan, futures: Futures, fees: Floats, need: Ints, after: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """When the centres other than j have enrolled `need[trial, j]` more, and what those patients cost.

    If recruitment ends at time t, they cost the second result plus t times the third.
    """
    # With this margin, at most two centres of a trial can be left short, and need a draw of their own.
    count = np.ceil(1.5 * need.max(axis=1))
    more = futures.patients(rng, count, after=after)
    came, centre, centres = more.came, more.centre, more.centres
    drawn = came.sum(axis=1, keepdims=True)
    others_before = np.arange(centre.shape[1]) - _ranks(centre)
    passed_over = came & (others_before < np.take_along_axis(need, centre, axis=1))
    taken = need + more.by_centre(passed_over)
    short, taken = taken > drawn, np.minimum(taken, drawn)

    each_daily = plan.open_ended[centre]
    each_fixed = np.take_along_axis(fees, centre, axis=1) - each_daily * np.where(came, more.time, 0)
    fixed, daily = (
        first_sums(values, taken) - centre_sums(centre, values * passed_over, centres)
        for values in (each_fixed, each_daily)
    )
    end = np.take_along_axis(np.column_stack([after, more.time]), taken, axis=1)

    trial, closed = np.nonzero(short & (drawn == count[:, None]))
    since = end[trial, closed]
    end[short] = np.inf
    if len(trial):
        so_far, alone = more.by_centre()[trial], closed[:, None] == np.arange(centres)
        rest = futures.select(trial).after(so_far)
        rest = rest.with_room(np.where(alone, 0, rest.room))
        further = _made_up(plan, rest, fees[trial], alone * (need[trial] - drawn[trial] + so_far), since, rng)
        end[trial, closed] = further[0][alone]
        fixed[trial, closed] += further[1][alone]
        daily[trial, closed] += further[2][alone]
    return end, fixed, daily


def _ranks(centre: Ints) -> Ints:
    """For each patient, how many earlier ones of the trial came from the same centre."""
    order = np.argsort(centre, axis=1, kind="stable")
    place = np.arange(centre.shape[1])
    first = np.diff(np.take_along_axis(centre, order, axis=1), axis=1, prepend=-1) > 0
    ranks = np.empty_like(centre)
    np.put_along_axis(ranks, order, place - np.maximum.accumulate(first * place, axis=1), axis=1)
    return ranks
