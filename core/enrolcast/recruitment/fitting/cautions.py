"""What a reader should know about a fit before relying on it."""

from collections.abc import Iterator

import numpy as np

from enrolcast.recruitment.fitting.recurrence import holds
from enrolcast.recruitment.fitting.result import Fit
from enrolcast.results import Notice, counted

_FEW_PATIENTS = 10
# By Markov's inequality, a steady trial reaches a Bayes factor of 50 less than once in 50.
_CONTRADICTED = np.log(50)


def cautions(fitted: Fit) -> Iterator[Notice]:
    yield from _about_data(fitted)
    yield from _about_gaps(fitted)
    yield from _about_rates(fitted)
    yield from _about_pauses(fitted)


def _about_data(fitted: Fit) -> Iterator[Notice]:
    patients = int(fitted.observed.evidence.counts.sum())
    if patients < _FEW_PATIENTS and not fitted.model.parameters:
        advice = "rests mainly on the plan" if fitted.model.prior else "is rough; a `model.prior` would help"
        yield Notice("few_patients", f"With {counted(patients, 'patient')} to fit, this {advice}.")
    if waiting := int(np.nansum(fitted.trial.in_screening)):
        message = (
            f"This goes by randomisations alone, and does not count the {counted(waiting, 'patient')} now in "
            "screening. They matter most near the start and the end; the screening forecast "
            "(/dropout-forecast) counts them."
        )
        yield Notice("screening_not_counted", message)


def _about_gaps(fitted: Fit) -> Iterator[Notice]:
    for gap in fitted.gaps:
        if gap.end == 0:
            message = (
                f"Nobody has enrolled in the last {gap.days:.0f} days, and the forecast takes that at face "
                "value. If the export is older than `as_of`, move `as_of` back; if this is a halt, list it "
                "in `pauses`."
            )
            yield Notice("trial_silent", message)
        else:
            treated = (
                "It is taken as a halt that will not recur" if fitted.drift else "That lowers every rate"
            )
            message = (
                f"Nobody enrolled for {gap.days:.0f} days, ending {-gap.end:.0f} days before `as_of`. "
                f"{treated}. If it was a halt, list it in `pauses`; if rows are missing, add them."
            )
            yield Notice("enrolment_gap", message)


def _about_rates(fitted: Fit) -> Iterator[Notice]:
    drift = fitted.drift
    if drift and not fitted.observed.evidence.counts.any():
        message = (
            "With no history to learn from, the forecast expects rates to fade as in other trials: by "
            f"{1 - drift.change_in_a_year:.0%} in a year. Use `constant` rates to take the plan as it stands."
        )
        yield Notice("slowdown_expected", message)
    elif drift and not drift.history.dated:
        message = (
            "Counts do not show whether enrolment is slowing, so the forecast expects the slowdown that "
            "other trials had. Give dated `patients` to learn it from this one."
        )
        yield Notice("trend_from_prior", message)
    elif not drift and fitted.against_constant > _CONTRADICTED:
        message = (
            "The patients' dates show that rates have been changing, so the `constant` model's intervals "
            "are too narrow and its dates may be far out. Prefer `adaptive`."
        )
        yield Notice("rates_not_constant", message)


def _about_pauses(fitted: Fit) -> Iterator[Notice]:
    model = fitted.model
    if fitted.future_paused_share >= 0.0005:
        message = (
            f"Going by past pauses, centres are taken to lose {fitted.future_paused_share:.1%} of their time "
            "to pauses not yet planned. If they will not, set `model.pauses_recur` to false."
        )
        yield Notice("pauses_recur", message)
    if model.pauses_recur is None and not model.parameters and holds(fitted.observed.past, model).any():
        message = (
            "A long pause of most centres at once is taken as a one-off. If it will recur, list the next."
        )
        yield Notice("one_off_pause", message)
