"""What the rows show of patients not seen lately: has their follow-up ended, and are their events known?

A patient's lag is the days since last seen, and the length is the days from enrolment to then.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from enrolcast.arrays import Bools, Floats
from enrolcast.operations.events.cohort import Cohort, enrolled_rows
from enrolcast.recruitment.record.patients import Patients
from enrolcast.results import Notice, counted

_ENOUGH_PATIENTS = 10
# The median lag is half the gap between visits, so this is three gaps.
_MEDIAN_LAGS = 6
_SOONEST_OVERDUE = 90
# It may be three months late.
_YEARLY_VISIT = 456
_SHORTEST_LENGTH = 21
_WIDEST_QUARTILES = 0.5
_WELL_BEYOND, _MOST_BEYOND = 1.5, 0.2
_ODDS_TO_CHOOSE, _ODDS_TO_OBJECT = 10, 100


@dataclass(frozen=True, eq=False)
class Reading:
    """The cohort, and the choices behind it. Patients unseen for over `lost_after` days are in its losses.

    `lengths` are those of the finished follow-ups, ascending, where the rows show a set length.
    """

    cohort: Cohort
    up_to_date: bool = False
    lost_after: float = np.inf
    lengths: Floats | None = None

    @classmethod
    def of(
        cls,
        patients: Patients,
        follow_up: float,
        up_to_date: bool | None,
        lost_after: float | None,
        end_known: bool,
    ) -> "Reading":
        """A choice left as None is made from the rows. Unless `end_known`, a set length is looked for."""
        rows, notices = enrolled_rows(patients), []
        lags = np.where(np.isnan(rows.event) & np.isnan(rows.lost), -rows.last_seen, np.nan)
        spans = rows.last_seen - rows.enrolled
        finished, lengths, chosen = np.zeros(len(rows), bool), None, lost_after is None and not up_to_date
        if chosen:
            overdue_after = _overdue_after(lags[(spans > 0) & (lags >= 0)])
            if not end_known:
                finished = _finished(rows, lags, overdue_after)
            if finished.any():
                lengths = np.sort(spans[finished & (spans > 0)])
                notices.append(_set_length_notice(int(finished.sum()), lengths))
            else:
                lost_after = _lost_after(lags, overdue_after)
        lapsed = (lags > (lost_after or np.inf)) & (spans < follow_up)
        if chosen and not lapsed.any():
            lost_after = None
        elif chosen and lost_after:
            notices.append(_lapsed_notice(int(lapsed.sum()), lost_after))
        rows = replace(rows, lost=np.where(lapsed, rows.last_seen, rows.lost))

        at_visits, at_once = (Cohort.of(rows, follow_up, known, finished) for known in (False, True))
        log_odds = _log_odds_of_at_once(at_visits, at_once)
        notices += _reporting_notices(up_to_date, log_odds)
        if up_to_date is None:
            up_to_date = log_odds > math.log(_ODDS_TO_CHOOSE)
        cohort = at_once if up_to_date else at_visits
        cohort = replace(cohort, notices=(*notices, *cohort.notices))
        return cls(cohort, up_to_date, lost_after or np.inf, lengths)

    def draw_lengths(self, trials: int, survived: Floats, newcomers: int, rng: np.random.Generator) -> Floats:
        """As (trials, patients): one of the `lengths` that the patient has not passed, else the longest."""
        if self.lengths is None:
            return np.full((trials, 1), np.inf)
        passed = np.append(np.searchsorted(self.lengths, survived), np.zeros(newcomers))
        places = passed + rng.random((trials, len(passed))) * (len(self.lengths) - passed)
        return self.lengths.take(places.astype(np.int64), mode="clip")


def _overdue_after(lags: Floats) -> float:
    """The least limit that is six times the median of the lags within it, or infinity if few are within.

    The median of all lags would not serve: in a long trial, most patients may have finished.
    """
    ascending, limit = np.sort(lags), float(_SOONEST_OVERDUE)
    if len(lags) < _ENOUGH_PATIENTS:
        return np.inf
    while True:
        within = max(int(np.searchsorted(ascending, limit, side="right")), _ENOUGH_PATIENTS)
        needed = _MEDIAN_LAGS * float(ascending[within // 2])
        if needed <= limit:
            return limit
        limit = needed


def _lost_after(lags: Floats, overdue_after: float) -> float:
    """The overdue may only be on a slower schedule, unless their lags run on well past a yearly visit."""
    between = ((lags > overdue_after) & (lags <= _YEARLY_VISIT)).sum()
    past = (lags > _YEARLY_VISIT).sum()
    return overdue_after if past >= max(between / 3, _ENOUGH_PATIENTS) else max(overdue_after, _YEARLY_VISIT)


def _finished(rows: Patients, lags: Floats, overdue_after: float) -> Bools:
    """Who has come to the end of a follow-up of about one length for all; nobody, if there is no such length.

    There is one if the overdue were last seen at much the same time after enrolment, rather than on much the
    same date, and few who enrolled long ago were seen, or had the event, well beyond that time. A patient
    unseen for longer than he or she was followed is overdue even where no usual lag shows.
    """
    spans, ages, nobody = rows.last_seen - rows.enrolled, -rows.enrolled, np.zeros(len(rows), bool)
    overdue = (spans > 0) & (lags > np.clip(spans, _SOONEST_OVERDUE, overdue_after))
    if overdue.sum() < _ENOUGH_PATIENTS:
        return nobody
    short, lower, length, upper, long = np.quantile(spans[overdue], [0.1, 0.25, 0.5, 0.75, 0.9])
    lag_spread = np.ptp(np.quantile(lags[overdue], [0.25, 0.75]))
    if length < _SHORTEST_LENGTH or upper - lower >= min(_WIDEST_QUARTILES * length, lag_spread):
        return nobody
    beyond = _WELL_BEYOND * length
    for times in (np.where(np.isnan(lags), np.nan, spans), rows.event - rows.enrolled):
        known = times[(ages > beyond) & ~np.isnan(times)]
        if (known > beyond).sum() > _MOST_BEYOND * len(known):
            return nobody
    finished: Bools = (lags > 0) & ((spans >= max(short, length / _WELL_BEYOND)) | (ages > max(long, beyond)))
    return finished


def _log_odds_of_at_once(at_visits: Cohort, at_once: Cohort) -> float:
    """The log ratio of two partial likelihoods (Cox 1975), of which events fall within the median lag.

    Given an event t days after enrolment, its chance of being that recent is the recent share of those
    observed on their day t. Few are, if patients are observed only up to their last visits.
    """
    lags = -at_visits.last_days[at_visits.at_risk]
    if not (lags > 0).any():
        return 0
    since, times = -np.median(lags[lags > 0]), at_visits.followed[at_visits.had_event]
    recent = at_visits.last_days[at_visits.had_event] > since

    def observed(until: Floats) -> Floats:
        return (len(until) - np.searchsorted(np.sort(until), times)).astype(float)

    def log_likelihood(cohort: Cohort) -> float:
        earlier = observed(np.minimum(cohort.followed, since - cohort.enrolled)) / observed(cohort.followed)
        return float(np.log(np.where(recent, 1 - earlier, earlier)).sum())

    return log_likelihood(at_once) - log_likelihood(at_visits)


def _set_length_notice(finished: int, lengths: Floats) -> Notice:
    message = (
        f"Follow-up appears to end about {np.median(lengths):,.0f} days after enrolment. It is taken to be "
        f"over for {counted(finished, 'patient')} not seen since, and to last about as long for the rest. "
        "Give `follow_up_days` to set its length, or `lost_after_unseen_days` if it has no set length."
    )
    return Notice("follow_up_length_assumed", message)


def _lapsed_notice(lapsed: int, lost_after: float) -> Notice:
    message = (
        f"Taken as lost on `last_seen_on`: {counted(lapsed, 'patient')} unseen for over {lost_after:,.0f} "
        "days, far longer than is usual in this trial. If they are still followed, give a higher "
        "`lost_after_unseen_days`. If not, give `lost_on`: more recent losses do not show yet, so events may "
        "come later than forecast."
    )
    return Notice("unseen_taken_as_lost", message)


def _reporting_notices(up_to_date: bool | None, log_odds: float) -> Iterator[Notice]:
    many = "Recent events are too many to have been found only at visits"
    few = "Recent events are too few for all of them to be in the rows"
    if up_to_date is None:
        if log_odds > math.log(_ODDS_TO_CHOOSE):
            message = (
                f"{many}, so every event up to `as_of` is taken to be in the rows. If some are not, set "
                "`events_reported` to `at-visits`."
            )
            yield Notice("events_taken_as_up_to_date", message)
    elif (-log_odds if up_to_date else log_odds) > math.log(_ODDS_TO_OBJECT):
        message = f"{few if up_to_date else many}. Check `events_reported`, or leave it out."
        yield Notice("events_reported_disagrees", message)
