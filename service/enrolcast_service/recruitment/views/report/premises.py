"""What a forecast was told of the trial's future, in words."""

from collections.abc import Iterator, Sequence

from enrolcast.results import counted, listed
from enrolcast_service.charts.wording import level, long_date
from enrolcast_service.recruitment.document import FurtherCentres, RateChange, TrialDocument

_MOST_TOLD = 12


def premises(trial: TrialDocument) -> Iterator[str]:
    """A sentence for each kind that the trial has."""
    screening = trial.screening
    kinds = {
        "Centres to come": [_further(group) for group in trial.further_centres if group.count],
        "Known changes": list(map(rate_change_words, trial.rate_changes)),
        "Caps": [f"{cap:,} in {country}" for country, cap in trial.country_caps.items()],
        "Screening as planned": [
            *([counted(screening.days, "day")] if screening and screening.days else []),
            *(
                [f"{level(screening.pass_probability)} pass"]
                if screening and screening.pass_probability
                else []
            ),
        ],
    }
    for name, parts in kinds.items():
        more = [f"and {len(parts) - _MOST_TOLD:,} more"] if len(parts) > _MOST_TOLD else []
        if parts:
            yield f"{name}: {'; '.join(parts[:_MOST_TOLD] + more)}."


def _further(group: FurtherCentres) -> str:
    window, rate = group.opening_window, group.expected_rate_per_month
    parts = [
        f"{group.count:,} in {group.country}" if group.country else counted(group.count, "centre"),
        f"opening between {long_date(window.earliest)} and {long_date(window.latest)}" if window else "",
        f"each expecting {rate:,.3g} a month" if rate else "",
        f"{level(group.idle_share)} of them idle" if group.idle_share else "",
        "" if group.cap is None else f"capped at {group.cap:,} each",
    ]
    return ", ".join(filter(None, parts))


def centres_words(centres: Sequence[str] | None, countries: Sequence[str] | None) -> str:
    parts = [listed(centres or ()), f"the centres in {listed(countries)}" if countries else ""]
    return " and ".join(filter(None, parts)) or "all centres"


def rate_change_words(change: RateChange) -> str:
    which, moved = centres_words(change.centres, change.countries), change.factor - 1
    what = (
        f"{'raise' if moved > 0 else 'lower'} rates by {abs(moved):.0%} at {which}"
        if change.factor
        else f"pause {which}"
    )
    until = f" to {long_date(change.end)}" if change.end else ""
    return f"{what} from {long_date(change.start)}{until}{', every year' if change.every_year else ''}"
