"""What a trial's past tells the model, once unknown openings and pauses are settled."""

from dataclasses import dataclass, replace

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.errors import InputError
from enrolcast.recruitment.fitting.likelihood import Evidence
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice


@dataclass(frozen=True, eq=False)
class Observed:
    """`past` is the schedule that the fit uses, and `arrival_*` are the dated enrolments that it counts.

    `opening_days` are the days of the evidence's variants. `last_patient` is each centre's latest
    enrolment day, or NaN. `paused_share` is the share of open time that went to the pauses used.
    """

    past: Schedule
    evidence: Evidence
    opening_days: Floats
    arrival_centre: Ints
    arrival_day: Floats
    last_patient: Floats
    paused_share: float
    notices: tuple[Notice, ...]


def observe(trial: Trial, model: Model) -> Observed:
    rows, size = trial.patients, len(trial)
    arrived, enrolled = rows.arrived, ~np.isnan(rows.enrolled)
    # Ties go to the later enrolment, so that the order of the rows cannot matter.
    order = np.lexsort((-np.nan_to_num(rows.enrolled, nan=np.inf), arrived))
    with_rows, first_row = np.unique(rows.centre[order], return_index=True)
    first_day, last_patient = np.full(size, np.nan), np.full(size, np.nan)
    first_day[with_rows] = arrived[order[first_row]]
    np.fmax.at(last_patient, rows.centre, rows.enrolled)

    notices: list[Notice] = []
    from_first = np.isnan(trial.schedule.earliest) & ~np.isnan(first_day)
    from_first &= model.unknown_openings == "first-patient"
    counts = enrolled.copy()
    counts[order[first_row[from_first[with_rows]]]] = False
    if enrolled.any() and not counts.any() and not (model.prior or model.parameters):
        from_first[:], counts = False, enrolled
        message = (
            "No centre has a second patient, so openings were taken as uniform up to each first patient. "
            "Rates may be overstated: give opening dates or the plan's rate as `model.prior`."
        )
        notices.append(Notice("only_first_patients", message))

    past = _settle_openings(trial, first_day, from_first, notices)
    full = trial.enrolled >= trial.caps
    # A centre that has met its cap stopped recruiting with its last patient.
    past = replace(past, closes=np.where(full, np.fmin(past.closes, last_patient), past.closes))
    if (undated := full & (trial.enrolled > 0) & np.isnan(last_patient)).any():
        message = (
            f"Counts do not say when these met their cap, so their rates read low: {trial.named(undated)}."
        )
        notices.append(Notice("cap_date_unknown", message))

    fitted_counts = trial.enrolled - np.bincount(rows.centre[enrolled & ~counts], minlength=size)
    unpaused = past
    past = replace(past, pauses=past.pauses.where(_pauses_used(past, model)))
    evidence, opening_days = _evidence(past, fitted_counts)
    if (impossible := (fitted_counts > 0) & (evidence.mean_exposure == 0)).any():
        message = (
            "The centre has patients but has not recruited for a single day. Check its pauses and dates."
        )
        raise InputError(message, "trial", "centres", int(impossible.argmax()))
    paused_share = 0.0
    if len(past.pauses):
        no_pauses = replace(unpaused, pauses=past.pauses.where(np.zeros(len(past.pauses), bool)))
        open_days = _evidence(no_pauses, fitted_counts)[0].mean_exposure.sum()
        active_days = evidence.mean_exposure.sum()
        paused_share = float(1 - active_days / open_days) if active_days > 0 else 0.0
    return Observed(
        past,
        evidence,
        opening_days,
        rows.centre[counts],
        rows.enrolled[counts],
        last_patient,
        paused_share,
        tuple(notices),
    )


def _settle_openings(trial: Trial, first_day: Floats, from_first: Bools, notices: list[Notice]) -> Schedule:
    given = trial.schedule
    unknown = np.isnan(given.earliest)
    undated = unknown & np.isnan(first_day)
    if undated.any():
        if np.isnan(trial.started):
            message = "Nothing says when this centre opened. Give `opened_on`, or the trial's `started_on`."
            raise InputError(message, "trial", "centres", int(undated.argmax()), "opened_on")
        when = "when the trial starts" if trial.started > 0 else "between the trial's start and `as_of`"
        message = f"With no date to go by, these were taken to open {when}: {trial.named(undated)}."
        notices.append(Notice("unknown_openings", message))
    has_patients = np.fmax(trial.enrolled, np.fmax(trial.screened, trial.in_screening)) > 0
    earliest = np.where(from_first, first_day, np.where(unknown, trial.started, given.earliest))
    latest = np.where(unknown, max(trial.started, 0), given.latest)
    # A centre with patients is open, and was by the day of its first.
    latest = np.where(
        has_patients, np.fmin(np.minimum(latest, np.minimum(given.closes, 0)), first_day), latest
    )
    return replace(given, earliest=np.minimum(earliest, latest), latest=latest)


def _pauses_used(schedule: Schedule, model: Model) -> Bools:
    pauses = schedule.pauses
    shortest = {"all": 0, "long": model.long_pause_days, "ignore": np.inf}[model.past_pauses]
    return (pauses.start <= 0) & (pauses.end - pauses.start + 1 > shortest)


def _evidence(past: Schedule, counts: Ints) -> tuple[Evidence, Floats]:
    # A window that lies wholly ahead has no past, and would only give every centre variants.
    past = replace(past, latest=np.where(past.earliest > 0, past.earliest, past.latest))
    opens, chances = past.openings(-np.inf, np.zeros(1), nodes=int(np.clip(4000 // len(past), 6, 32)))
    return Evidence(counts.astype(float), past.exposure(opens, -np.inf, 0)[0, :, 0], chances[:, 0]), opens[
        :, 0
    ]
