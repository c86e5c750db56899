"""The five kinds of cost, centre by centre."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from typing import TypeAlias

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH, Trial

KINDS = ("per_screened", "per_randomised", "per_patient_month", "per_centre", "per_centre_month")
LEAST_PASS_PROBABILITY = 0.01

# Values by name: any of `KINDS`, and "pass_probability".
PriceList: TypeAlias = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Prices:
    """Prices in any one currency, with an entry for each centre.

    `screened` and `randomised` are for each such patient, and `opening` is for a centre not yet open.
    `patient_day` and `centre_day` are running costs by the day. `passing` is the chance of passing screening,
    or NaN where that is not given.
    """

    screened: Floats
    randomised: Floats
    patient_day: Floats
    opening: Floats
    centre_day: Floats
    passing: Floats

    @classmethod
    def of(
        cls,
        trial: Trial,
        costs: PriceList,
        country_costs: Mapping[str, PriceList] | None = None,
        centre_costs: Mapping[str, PriceList] | None = None,
    ) -> "Prices":
        """From price lists keyed by `KINDS`, whose running costs are by the month.

        Kind by kind, a centre's price overrules its country's, and that the trial's.
        """
        by_country, by_centre = dict(country_costs or {}), dict(centre_costs or {})
        _check(costs, "costs")
        for kind, lists, known in (
            ("country", by_country, set(trial.countries)),
            ("centre", by_centre, set(compress(trial.ids, ~trial.unnamed))),
        ):
            for name, own in lists.items():
                if name not in known:
                    raise InputError(f"The trial has no {kind} {name!r}.", f"{kind}_costs", name)
                _check(own, f"{kind}_costs", name)
        merged = [
            {**costs, **by_country.get(country or "", {}), **by_centre.get(name, {})}
            for name, country in zip(trial.ids, trial.countries, strict=True)
        ]
        table = np.array([[own.get(kind, 0) for own in merged] for kind in KINDS], float)
        if not table.any():
            raise InputError(f"Every cost is 0. Give at least one of {', '.join(KINDS)}.", "costs")
        screened, randomised, patient_month, opening, centre_month = table
        passing = np.array([own.get("pass_probability", np.nan) for own in merged])
        patient_day, centre_day = patient_month / DAYS_PER_MONTH, centre_month / DAYS_PER_MONTH
        return cls(screened, randomised, patient_day, opening, centre_day, passing)


def _check(prices: PriceList, *path: str) -> None:
    for name, value in prices.items():
        if name == "pass_probability":
            if not LEAST_PASS_PROBABILITY <= value <= 1:
                raise InputError(f"Give a chance from {LEAST_PASS_PROBABILITY} to 1.", *path, name)
        elif name not in KINDS:
            raise InputError(f"The kinds of cost are {', '.join(KINDS)}.", *path, name)
        elif not 0 <= value < np.inf:
            raise InputError("A cost must be 0 or more.", *path, name)
