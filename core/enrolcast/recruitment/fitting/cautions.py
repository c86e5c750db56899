"""What a reader should know about a fit before relying on it."""

from collections.abc import Iterator

import numpy as np

from enrolcast.recruitment.fitting.recurrence import holds
from enrolcast.recruitment.fitting.result import Fit
from enrolcast.recruitment.record.rate_changes import is_schedule
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice, counted, listed

_FEW_PATIENTS = 10
_PROMISES_MISSED = 1.25
# By Markov's inequality, a steady trial reaches a Bayes factor of 50 less than once in 50.
_CONTRADICTED = np.log(50)


def cautions(fitted: Fit) -> Iterator[Notice]:
    """Yields the warnings about a fit: its data, centres, gaps, rates and pauses."""
    yield from _about_data(fitted)
    yield from _about_centres(fitted)
    yield from _about_gaps(fitted)
    yield from _about_rates(fitted)
    yield from _about_pauses(fitted)


def _about_data(fitted: Fit) -> Iterator[Notice]:
    patients = int(fitted.observed.evidence.counts.sum())
    if patients < _FEW_PATIENTS and not fitted.model.parameters:
        advice = (
            "rests mainly on the plan"
            if fitted.observed.promises.prior
            else "is rough; a `model.prior` would help"
        )
        yield Notice("few_patients", f"With {counted(patients, 'patient')} to fit, this {advice}.")
    if waiting := int(np.nansum(fitted.trial.in_screening)):
        message = (
            f"This goes by randomisations alone, and does not count the {counted(waiting, 'patient')} now in "
            "screening. They matter most near the start and the end; the screening forecast "
            "(/dropout-forecast) counts them."
        )
        yield Notice("screening_not_counted", message)


def _about_centres(fitted: Fit) -> Iterator[Notice]:
    trial, promises = fitted.trial, fitted.observed.promises
    if over := _over_cap(trial):
        yield Notice("over_cap", f"Countries past their cap, and taken to enrol no more: {listed(over)}.")
    if trial.undivided and (trial.unnamed & np.isnan(trial.expected_rates)).any():
        message = (
            "All the patients so far are at one centre, so each further centre is taken to be like it. If it "
            "stands for several, give the further centres' own rate."
        )
        yield Notice("further_like_whole_trial", message)
    if not trial.centres_complete:
        learnt = np.broadcast_to(trial.schedule.opens, len(trial))
        if not fitted.drift:
            taken = "The `constant` model takes it that no others open"
        elif trial.undivided:
            taken = "The patients are taken as those of a whole trial, in which centres come and go"
        elif expected := learnt[learnt < 1].sum():
            taken = f"Going by the openings so far, about {max(expected, 1):,.0f} more will open"
        else:
            taken = "None has opened yet, so nothing says how many more will, and none is counted"
        message = f"The list of centres is not complete. {taken}. How many centres are planned in all?"
        yield Notice("centres_incomplete", message)
    if abs(np.log(promises.met)) > np.log(_PROMISES_MISSED):
        message = (
            f"Centres have enrolled about {promises.met:.0%} of what they promised, and the forecast goes by "
            "that."
        )
        yield Notice("promises_not_met", message)


def _over_cap(trial: Trial) -> list[str]:
    if not trial.country_caps:
        return []
    enrolled = np.bincount(trial.country_room[0] + 1, trial.enrolled, len(trial.country_caps) + 1)[1:]
    return [
        name for (name, cap), so_far in zip(trial.country_caps.items(), enrolled, strict=True) if so_far > cap
    ]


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
    if drift and is_schedule(fitted.trial.rate_changes):
        message = "The rate changes chart the trial's course, so the model adds no fading of its own."
        yield Notice("trend_given", message)
    elif drift and not fitted.observed.evidence.counts.any():
        message = (
            "With no history to learn from, the forecast expects rates to fade as in other trials: by "
            f"{1 - drift.change_in_a_year:.0%} in a year. Use `constant` rates to take the plan as it stands."
        )
        yield Notice("slowdown_expected", message)
    elif drift and not drift.history.dated:
        message = (
            "Counts do not show whether enrolment is slowing, so the forecast expects the slowdown that "
            "other trials had. Give dated `patients` or `periods` to learn it from this one."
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
