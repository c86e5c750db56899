"""A trial's bills, one patient and one centre at a time, read straight from the request."""

from dataclasses import replace

import numpy as np

from tests.oracles.day_by_day import future_patients
from tests.oracles.followed_trials import MONTH, day_of

KINDS = ("per_screened", "per_randomised", "per_patient_month", "per_centre", "per_centre_month")


def price_lists(request):
    return [
        dict.fromkeys(KINDS, 0)
        | request["costs"]
        | request.get("country_costs", {}).get(centre.get("country"), {})
        | request.get("centre_costs", {}).get(centre["id"], {})
        for centre in request["trial"]["centres"]
    ]


def future_screenings(process, passing, days, rng):
    """Each centre's opening day, and the (time, centre, passed) of all who would come if none had a cap."""
    schedule = process.schedule
    opens = rng.integers(schedule.earliest.astype(int), schedule.latest.astype(int) + 1)
    screening = replace(
        process,
        schedule=replace(schedule, earliest=opens, latest=opens),
        rates=replace(process.rates, scale=process.rates.scale / passing),
        room=np.full(len(process), np.inf),
        country_caps=None,
    )
    arrivals = future_patients(screening, days, rng)
    return opens, sorted((day - rng.random(), at, rng.random() < passing[at]) for day, at in arrivals)


class Accounts:
    """For a request whose trial has patient rows."""

    def __init__(self, request):
        centres = request["trial"]["centres"]
        self.prices, self.follow_up = price_lists(request), request.get("follow_up_days")
        self.closes = [day_of(centre.get("closed_on")) for centre in centres]
        self.room = [centre.get("cap", np.inf) for centre in centres]
        self.countries = [centre.get("country") for centre in centres]
        self.country_room = dict.fromkeys(self.countries, np.inf) | request["trial"].get("country_caps", {})
        self.wanted, self.on_study = request["target"], []
        place = {centre["id"]: index for index, centre in enumerate(centres)}
        for row in request["trial"]["patients"]:
            if "enrolled_on" in row:
                self.wanted -= 1
                self.room[place[row["centre"]]] -= 1
                self.country_room[self.countries[place[row["centre"]]]] -= 1
                if "lost_on" not in row:
                    self.on_study.append((day_of(row["enrolled_on"]) - 0.5, place[row["centre"]]))

    def bills(self, opens, screenings, by=np.inf, without=None):
        """The cost of each kind up to the time `by`, and the time at which the target is reached."""
        cost, room, new = dict.fromkeys(KINDS, 0.0), list(self.room), []
        country_room = dict(self.country_room)
        for time, centre, passed in screenings:
            if centre != without and room[centre] > 0 and country_room[self.countries[centre]] > 0:
                cost["per_screened"] += self.prices[centre]["per_screened"] * (time <= by)
                if passed:
                    cost["per_randomised"] += self.prices[centre]["per_randomised"] * (time <= by)
                    room[centre] -= 1
                    country_room[self.countries[centre]] -= 1
                    new.append((time, centre))
                    if len(new) == self.wanted:
                        break
        assert len(new) == self.wanted, "Simulate more days."
        end, last_out = new[-1][0], [0] * len(room)
        for time, centre in self.on_study + new:
            leaves = time + self.follow_up if self.follow_up else end
            days = max(min(leaves, by) - max(time, 0), 0)
            cost["per_patient_month"] += self.prices[centre]["per_patient_month"] * days / MONTH
            last_out[centre] = max(last_out[centre], leaves if self.follow_up else 0)
        for centre, prices in enumerate(self.prices):
            start = max(opens[centre] - 1, 0)
            if centre == without or self.closes[centre] <= 0:
                start, stop = 0, last_out[centre]
            elif start < end:
                cost["per_centre"] += prices["per_centre"] * (0 < opens[centre] <= by)
                stop = min(end, self.closes[centre]) + (self.follow_up or 0)
            else:
                continue
            cost["per_centre_month"] += prices["per_centre_month"] * max(min(stop, by) - start, 0) / MONTH
        return np.array(list(cost.values())), end
