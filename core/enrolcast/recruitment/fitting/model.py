"""The choices that a caller makes about the model. Rates are per centre per day."""

import math
from dataclasses import dataclass, field
from typing import Literal

from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.budget import Budget

_NINETY_PER_CENT = 1.6448536269514722
# The log ratio of one trial's rates to another's. Minois's (2016) two forecasts each missed by about 0.2.
USUAL_SD = 0.25
# The shape of a centre's true rate about its own promise, before any patient has come.
PROMISE_SHAPE = 2.0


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

    @classmethod
    def with_log_sd(cls, mean_rate: float, log_sd: float) -> "Prior":
        """From the standard deviation of the log of the mean rate."""
        return cls(mean_rate, math.exp(log_sd * _NINETY_PER_CENT))

    @property
    def log_sd(self) -> float:
        """The standard deviation of the log of the mean rate."""
        return math.log(self.within_factor) / _NINETY_PER_CENT


@dataclass(frozen=True)
class Tuning:
    """The adaptive model's constants. docs/validation.md says how they were chosen."""

    steady: float = 0.25
    """The prior chance that rates are constant."""
    young_days: float = 20
    """Added to every centre's age, so that its first days do not count as infinitely different."""
    fade: float = 0.2
    """The prior centre of the power by which a centre's rate falls with its age."""
    fade_scale: float = 0.25
    """The prior scale of that power."""
    shift_scale: float = 0.15
    """The prior scale of a recent change in all log rates."""
    persistence: float = -0.2
    """The share of the fading so far that goes on. It is negative, as real trials' slumps have eased."""
    slowdown: float = 0.07
    """The further fading to expect, for each unit of volatility among centres."""
    level_scale: float = 0.06
    """How far the log rate may be from its estimate tomorrow, beyond the error of the fit."""
    slope_scale: float = 0.04
    """How far the future power may be from the one expected."""
    wander_scale: float = 0.12
    """How much further the log rate may be from its estimate, for each unit of volatility."""
    ageing: float = 0.12
    """The power by which rates fade from today on, in a trial of centres."""
    trend_scale: float = 0.35
    """How much further the future power may be from the one expected, for each unit of unusual trend."""
    pace_share: float = 0.5
    """The weight of the trial's recent pace in today's level, where first patients date the openings."""
    openings_last: float = 0.8
    """How long a known number of further centres take to open, as a multiple of the trial's age. Where
    their number is not known, openings go on at their recent pace for half as long."""


@dataclass(frozen=True)
class Model:
    """How enrolment is modelled; see docs/models.md. The defaults suit most trials.

    `rates` left as None is `adaptive`, or `constant` where the rest calls for it. `uncertainty` says whether
    the error of the fitted parameters is carried. `parameters` are taken as known, and a `prior` is the
    plan's rate.

    `unknown_openings` treats centres with no opening day. `past_pauses` says which are taken out of exposure,
    where a long one lasts over `long_pause_days`, and `pauses_recur` whether they will go on. `tuning` has
    the adaptive model's constants, and `budget` bounds the work.
    """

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
        """Whether rates may change over time."""
        if self.rates is None:
            return self.parameters is None and self.uncertainty == "integrated"
        return self.rates == "adaptive"
