"""What a trial's past tells the model, once unknown openings and pauses are settled."""

from dataclasses import dataclass, field, replace

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.errors import InputError
from enrolcast.recruitment.fitting.likelihood import Evidence
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.fitting.openings import first_patient_days, has_patients
from enrolcast.recruitment.fitting.relative import Promises, weigh_promises, weighted
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.periods import Periods
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice


@dataclass(frozen=True, eq=False)
class Observed:
    """`past` is the schedule that the fit uses, and `arrivals` are the dated enrolments that it counts.

    `arrival_centre` and `arrival_day` are their centres and last days. `from_first` marks the centres whose
    clock starts with their first patient. The evidence's exposure is weighted by the `promises`.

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
    arrivals: Periods = field(default_factory=Periods.of)
    from_first: Bools = field(default_factory=lambda: np.zeros(1, bool))
    promises: Promises = field(default_factory=lambda: Promises(np.ones(1), None))

    @property
    def days_open(self) -> Floats:
        """Each centre's days of recruitment so far."""
        return self.evidence.mean_exposure / self.promises.relative


def observe(trial: Trial, model: Model) -> Observed:
    """Turns a trial's dates into each centre's count and exposure."""
    enrolments, size = trial.enrolments, len(trial)
    first_day, open_by = first_patient_days(trial)
    last_patient = np.full(size, np.nan)
    if enrolments.by_centre:
        np.fmax.at(last_patient, enrolments.centre, enrolments.end)

    notices: list[Notice] = []
    from_first = np.isnan(trial.schedule.earliest) & ~np.isnan(first_day)
    from_first &= model.unknown_openings == "first-patient"
    starters = _first_patients(trial, from_first)
    if (
        len(enrolments)
        and starters.sum() == enrolments.enrolled.sum()
        and not (model.prior or model.parameters)
    ):
        from_first[:], starters[:] = False, 0
        message = (
            "No centre has a second patient, so openings were taken as uniform up to each first patient. "
            "Rates may be overstated: give opening dates or the plan's rate as `model.prior`."
        )
        notices.append(Notice("only_first_patients", message))

    past = _settle_openings(trial, np.where(from_first, first_day, open_by), from_first, notices)
    full = trial.enrolled >= trial.caps
    # A centre that has met its cap stopped recruiting with its last patient.
    past = replace(past, closes=np.where(full, np.fmin(past.closes, last_patient), past.closes))
    if trial.country_caps:
        # So did all the centres of a country that has met its own.
        country, room = trial.country_room
        filled = np.full(len(room) + 1, np.nan)
        np.fmax.at(filled, country, last_patient)
        closes = np.where(
            np.append(room, 1)[country] == 0, np.fmin(past.closes, filled[country]), past.closes
        )
        past, full = replace(past, closes=closes), trial.full
    if (undated := full & (trial.enrolled > 0) & np.isnan(last_patient)).any():
        message = (
            f"Counts do not say when these met their cap, so their rates read low: {trial.named(undated)}."
        )
        notices.append(Notice("cap_date_unknown", message))

    fitted_counts = trial.enrolled - np.bincount(enrolments.centre[starters > 0], minlength=size)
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
    arrivals = replace(enrolments, enrolled=enrolments.enrolled - starters).where(
        enrolments.enrolled > starters
    )
    promises = weigh_promises(trial, evidence, model)
    return Observed(
        past,
        weighted(evidence, promises.relative),
        opening_days,
        arrivals.centre,
        arrivals.end,
        last_patient,
        paused_share,
        tuple(notices),
        arrivals,
        from_first,
        promises,
    )


def _first_patients(trial: Trial, from_first: Bools) -> Floats:
    """For each of the trial's `enrolments`, 1 if it holds the patient who starts a centre's clock."""
    rows, periods = trial.patients, trial.periods
    if len(periods):
        centre, arrived, enrolled = (
            periods.centre,
            np.where(periods.busy, periods.start, np.inf),
            periods.enrolled > 0,
        )
        order = np.argsort(arrived, kind="stable")
    else:
        centre, enrolled = rows.centre, ~np.isnan(rows.enrolled)
        # Ties go to the later enrolment, so that the order of the rows cannot matter.
        order = np.lexsort((-np.nan_to_num(rows.enrolled, nan=np.inf), rows.arrived))
    centres, first = np.unique(centre[order], return_index=True)
    starters = np.zeros(len(centre))
    starters[order[first[from_first[centres]]]] = 1
    return starters[enrolled]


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
    # The first patient is enrolled only once screened, so that is when a centre's exposure starts.
    lag = screening_days(trial)
    earliest = np.where(from_first, first_day, np.where(unknown, trial.started, given.earliest + lag))
    latest = np.where(unknown, max(trial.started, 0), given.latest + lag)
    # A centre with patients is open, and was by the day of its first.
    latest = np.where(
        has_patients(trial), np.fmin(np.minimum(latest, np.minimum(given.closes, 0)), first_day), latest
    )
    return replace(given, earliest=np.minimum(earliest, latest), latest=latest)


def screening_days(trial: Trial) -> float:
    """Whole days from screening to enrolment: the trial's own mean, or its plan's; 0 with no such plan."""
    if not trial.screening:
        return 0.0
    days = trial.patients.enrolled - trial.patients.screened
    return trial.screening.days if np.isnan(days).all() else float(np.rint(np.nanmean(days)))


def _pauses_used(schedule: Schedule, model: Model) -> Bools:
    pauses = schedule.pauses
    shortest = {"all": 0, "long": model.long_pause_days, "ignore": np.inf}[model.past_pauses]
    return (pauses.start <= 0) & (pauses.end - pauses.start + 1 > shortest)


def _evidence(past: Schedule, counts: Ints) -> tuple[Evidence, Floats]:
    # A window that lies wholly ahead has no past, and would only give every centre variants.
    past = replace(past, latest=np.where(past.earliest > 0, past.earliest, past.latest), opens=1.0, idle=0.0)
    opens, chances = past.openings(-np.inf, np.zeros(1), nodes=int(np.clip(4000 // len(past), 6, 32)))
    return Evidence(counts.astype(float), past.exposure(opens, -np.inf, 0)[0, :, 0], chances[:, 0]), opens[
        :, 0
    ]
