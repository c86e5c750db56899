"""Requests for designs whose arms have fixed sizes at each look, and the parts adaptive designs share."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from enrolcast.errors import InputError
from enrolcast.interim import Look, Plan, Scenarios, Search, Thresholds, calibration
from enrolcast.interim.design import MAX_ARM_PATIENTS, Rule
from enrolcast_service.contract.priors import BetaPrior
from enrolcast_service.contract.schemas import Assumption, Input, OpenProbability, Probability, assumptions
from enrolcast_service.interim.schemas import (
    Claim,
    ClaimOnOneOrTwoArms,
    Count,
    PosteriorThreshold,
    Size,
    Stopping,
)

MAX_CURVE_RATES = 201
_MAX_LISTED = 200

# A look is a number or an object; choosing first keeps the other form's errors out of a refusal.
BY_FORM = Discriminator(lambda look: "object" if isinstance(look, dict | Input) else "number")
PlainLook = Annotated[Size, Tag("number")]


class ArmSizes(Input):
    """A look. Both counts are cumulative."""

    patients: Count
    """Outcomes known on the experimental arm."""
    control_patients: Count = 0
    """Outcomes known on the control arm."""


class DesignLook(Stopping, ArmSizes):
    """A look. Both counts are cumulative, and thresholds given here replace the design's."""


def to_look(look: int | ArmSizes) -> Look:
    return Look(look) if isinstance(look, int) else Look(look.patients, look.control_patients)


class TrueRates(Claim):
    """The true rates at which a design is judged."""

    rate_under_alternative: Probability
    """The true experimental rate at which power is measured."""
    rate_under_null: Probability | None = None
    """The true experimental rate at which the type I error is measured. By default the edge of the null
    hypothesis: the control rate plus or minus the margin, or the control rate itself for a `difference`."""
    control_rate: Probability | None = None
    """The true control rate. By default `null_rate`, or the mean of a `control_prior` worth more than two
    patients."""

    def to_scenarios(self) -> Scenarios:
        belief, rate = self.control_belief, self.control_rate
        if not isinstance(belief, BetaPrior):
            if rate not in (None, belief):
                raise InputError("With a known `null_rate` there is no other control rate.", "control_rate")
            rate = belief
        elif rate is None:
            if belief.a + belief.b <= 2:
                raise InputError("Give the true control rate at which to judge the design.", "control_rate")
            rate = round(belief.to_core().mean, 12)
        return Scenarios.of(self.to_hypothesis(), rate, self.rate_under_alternative, self.rate_under_null)

    def design_assumptions(self) -> list[Assumption]:
        used = self.to_scenarios()
        rates = {
            "control_rate": used.control,
            "rate_under_null": used.null,
            "rate_under_alternative": used.alternative,
        }
        return self.claim_assumptions() + [
            Assumption(name=name, value=rate, source="defaulted" if getattr(self, name) is None else "given")
            for name, rate in rates.items()
        ]


class ChosenThresholds(Stopping):
    posterior_threshold: PosteriorThreshold
    """The final analysis succeeds if the hypothesis's posterior probability is above this."""

    def by_look(self, looks: Sequence[int | Stopping]) -> list[Thresholds]:
        """The thresholds of each look before the last."""
        *interims, final = looks
        if isinstance(final, Stopping) and final.has_thresholds:
            raise InputError(
                "`posterior_threshold` decides the last look, the final analysis; remove its thresholds.",
                "looks",
                len(interims),
            )
        usual, thresholds = self.to_thresholds(), []
        for index, look in enumerate(interims):
            try:
                thresholds.append(usual if isinstance(look, int) else look.to_thresholds(usual))
            except InputError as error:
                raise InputError(error.message, "looks", index) from None
        return thresholds

    def threshold_assumptions(self) -> list[Assumption]:
        return assumptions(self, "posterior_threshold") + self.stopping_assumptions()


class ThresholdSearch(Input):
    max_type_one_error: OpenProbability
    """The largest type I error allowed."""
    min_power: OpenProbability
    """The least power allowed."""
    posterior_thresholds: list[PosteriorThreshold] = Field(
        list(calibration.POSTERIOR_THRESHOLDS), min_length=1, max_length=_MAX_LISTED
    )
    """Thresholds to try at the final analysis."""
    futility_thresholds: list[Probability] = Field(
        list(calibration.FUTILITY_THRESHOLDS), min_length=1, max_length=_MAX_LISTED
    )
    """Futility thresholds to try at the interim looks; 0 never stops."""
    efficacy_thresholds: list[Probability] = Field(
        list(calibration.EFFICACY_THRESHOLDS), min_length=1, max_length=_MAX_LISTED
    )
    """Efficacy thresholds to try at the interim looks; 1 never stops."""
    optimise: calibration.Objective = "expected_patients_under_null"
    """What makes the best of the designs that meet both constraints: the fewest patients, or most power."""
    shortlist: int = Field(10, ge=1, le=calibration.MAX_CANDIDATES)
    """How many candidates to return."""

    def to_search(self) -> Search:
        return Search(**{name: getattr(self, name) for name in _SEARCH_FIELDS})

    def search_assumptions(self) -> list[Assumption]:
        return assumptions(self, *_SEARCH_FIELDS)


_SEARCH_FIELDS = [name for name in ThresholdSearch.model_fields if name != "shortlist"]


class FixedArms(TrueRates, ClaimOnOneOrTwoArms):
    looks: list[Annotated[PlainLook | Annotated[ArmSizes, Tag("object")], BY_FORM]] = Field(
        min_length=1, max_length=MAX_ARM_PATIENTS
    )
    """The looks in order; the last is the final analysis. A number is the patients of a one-arm trial."""
    rule: Rule
    """The probability that interim looks hold against the thresholds: the hypothesis's `posterior` one, or
    the `predictive` one of success at the final analysis."""

    @model_validator(mode="after")
    def _check_comparator(self) -> Self:
        self.check_comparator(has_control_arm=any(to_look(look).control for look in self.looks))
        return self

    def to_plan(self) -> Plan:
        return Plan(self.to_hypothesis(), [to_look(look) for look in self.looks], self.rule)


class DesignRequest(ChosenThresholds, FixedArms):
    """A design with one arm, or two arms of fixed sizes."""

    looks: list[Annotated[PlainLook | Annotated[DesignLook, Tag("object")], BY_FORM]] = Field(  # type: ignore[assignment]
        min_length=1, max_length=MAX_ARM_PATIENTS
    )
    """The looks in order; the last is the final analysis. A number is the patients of a one-arm trial."""
    rates: list[Probability] | None = Field(None, max_length=MAX_CURVE_RATES)
    """True experimental rates for the power curve; by default round ones that reach past both scenarios."""


class DesignCalibrationRequest(ThresholdSearch, FixedArms):
    """A design but for its thresholds, and what they must achieve."""
