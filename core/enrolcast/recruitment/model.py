"""The choices that a caller makes about the model. Rates are per centre per day."""

import math
from dataclasses import dataclass, field
from typing import Literal

from enrolcast.errors import InputError
from enrolcast.recruitment.budget import Budget
from enrolcast.recruitment.tuning import Tuning

_NINETY_PER_CENT = 1.6448536269514722


@dataclass(frozen=True)
class Parameters:
    """The gamma distribution of centres' rates: `shape` is α and `mean_rate` is μ = α/β."""

    shape: float
    mean_rate: float


@dataclass(frozen=True)
class Prior:
    """The plan: 90% sure that the mean rate is within a factor `within_factor` of `mean_rate`."""

    mean_rate: float
    within_factor: float = 2.0

    @property
    def log_sd(self) -> float:
        return math.log(self.within_factor) / _NINETY_PER_CENT


@dataclass(frozen=True)
class Model:
    """See docs/models.md. `rates` left as None is `adaptive`, or `constant` where the rest calls for it."""

    rates: Literal["adaptive", "constant"] | None = None
    uncertainty: Literal["integrated", "plug-in"] = "integrated"
    parameters: Parameters | None = None
    prior: Prior | None = None
    unknown_openings: Literal["first-patient", "uniform"] = "first-patient"
    past_pauses: Literal["all", "long", "ignore"] = "all"
    long_pause_days: int = 14
    pauses_recur: bool | None = None
    tuning: Tuning = field(default_factory=Tuning)
    budget: Budget = field(default_factory=Budget, compare=False)

    def __post_init__(self) -> None:
        if self.rates == "adaptive" and self.uncertainty == "plug-in":
            raise InputError("`plug-in` needs `rates: constant`. Change one of them.", "model", "uncertainty")
        if self.parameters and self.prior:
            raise InputError(
                "Known `parameters` leave nothing for a `prior`. Give only one.", "model", "prior"
            )

    @property
    def adaptive(self) -> bool:
        if self.rates is None:
            return self.parameters is None and self.uncertainty == "integrated"
        return self.rates == "adaptive"
