"""The accounts of simulated trials: (3.6) of Minois (2016), term by term."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.operations.cost.accrual import centre_sums, in_order, paid_by, run_up
from enrolcast.operations.cost.plan import Plan
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.distribution.paths import Arrivals, Futures


@dataclass(frozen=True, eq=False)
class Spending:
    """A batch of trials and their patients up to the target. Screen failures are left to the caller."""

    plan: Plan
    futures: Futures
    patients: Arrivals

    @cached_property
    def counts(self) -> Ints:
        return self.patients.by_centre()

    @cached_property
    def reached(self) -> Bools:
        return self.patients.time_of(self.plan.remaining) < np.inf

    @cached_property
    def _times(self) -> Floats:
        return np.where(self.patients.came, self.patients.time, 0)

    @cached_property
    def opens(self) -> Floats:
        """The day from which each centre of each trial is paid; ∞ if it never opens."""
        return self.plan.opening_days(self.futures.opens)

    @cached_property
    def end(self) -> Floats:
        """When recruitment ends: at the target, when every centre is full or closed, or after 100 years."""
        last = self._times.max(axis=1, initial=0)
        waiting = (self.futures.after(self.counts).room > 0) & (self.plan.starts(self.opens) < np.inf)
        waiting &= (self.futures.rate > 0) | (self.plan.fitted.predictive.schedule.recruits == 1)
        given_up = np.maximum(np.where(waiting, self.plan.closes, 0).max(axis=1), last)
        end: Floats = np.where(self.reached, last, np.minimum(given_up, LAST_DAY))
        return end

    @cached_property
    def new_patient_time(self) -> Floats:
        """What the time on study of each centre's new patients costs."""
        cost: Floats = self.counts * self.plan.per_follow_up
        if self.plan.open_ended.any():
            enrolled_at = centre_sums(self.patients.centre, self._times, self.patients.centres)
            cost += self.plan.open_ended * np.maximum(self.counts * self.end[:, None] - enrolled_at, 0)
        return cost

    def by_centre(self) -> Floats:
        """The whole cost, as (kinds, trials, centres)."""
        plan, end = self.plan, self.end[:, None]
        return np.array(
            [
                self.counts * plan.prices.screened,
                self.counts * plan.prices.randomised,
                self.new_patient_time + plan.enrolled_daily * end + plan.enrolled_follow_up,
                *plan.centre_costs(self.opens, end),
            ]
        )

    def by_day(self, days: Floats) -> Floats:
        """The cost up to each day, as (kinds, trials, days), but for what is the same in all trials."""
        time, centre, prices = self.patients.time, self.patients.centre, self.plan.prices
        return np.array(
            [
                paid_by(time, prices.screened[centre], days),
                paid_by(time, prices.randomised[centre], days),
                self._patient_time_by(days),
                *self._centres_by(days),
            ]
        )

    def _patient_time_by(self, days: Floats) -> Floats:
        plan, time = self.plan, self.patients.time
        daily = plan.prices.patient_day[self.patients.centre]
        if plan.follow_up:
            begun, ended = np.hsplit(run_up(time, daily, np.append(days, days - plan.follow_up)), 2)
            return begun - ended
        until = np.minimum(days, self.end[:, None])
        cost: Floats = run_up(time, daily, until) + plan.enrolled_daily.sum() * until
        return cost

    def _centres_by(self, days: Floats) -> tuple[Floats, Floats]:
        plan, opens, end = self.plan, self.opens, self.end[:, None]
        start = plan.starts(opens)
        daily = plan.prices.centre_day * (start < end)
        stop = np.minimum(end, plan.closes) + plan.follow_up
        running = run_up(*in_order(start, daily), days) - run_up(*in_order(stop, daily), days)
        return paid_by(*in_order(start, plan.centre_costs(opens, end)[0]), days), running
