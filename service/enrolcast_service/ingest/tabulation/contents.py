"""Whether a column's values suit the role that its heading names, or show a role that it does not."""

from enrolcast_service.ingest.language.headings import CENTRE_DATES, COUNTS, FALLBACK, FLAGS, PATIENT_DATES
from enrolcast_service.ingest.language.places import is_country
from enrolcast_service.ingest.language.vocabulary import UNKNOWN
from enrolcast_service.ingest.language.wording import Status, centre_status_of, status_of
from enrolcast_service.ingest.schemas import Role
from enrolcast_service.ingest.tabulation.choosing import is_anatomy, rank_of
from enrolcast_service.ingest.tabulation.columns import Column


def fits(role: Role, column: Column) -> bool:
    """Whether the values suit the role: "Randomised" may head dates, counts, or yes and no."""
    if role == "centre":
        return not is_anatomy(column)
    if role == "status":
        is_sure = rank_of(column, role) < FALLBACK and not column.is_dates
        return is_sure or any(status_of(text) in (Status.FAILED, Status.LEFT) for text in column.sample)
    if role == "milestone":
        return column.name.lower() == "visitnum" or any(map(status_of, column.sample))
    if role in FLAGS:
        return column.is_flag or (role == "archived" and column.is_dates)
    if role == "centre_status":
        if "state" in column.ideas:
            statuses = sum(centre_status_of(text) is not None for text in column.sample)
            return not column.is_flag and 2 * statuses > len(column.sample)
        return "status" in column.ideas or column.is_flag
    if role in COUNTS:
        # "12 (40%)" is a count that cannot be read, and so a fault to report.
        is_spoilt = (
            bool(column.sample)
            and not (column.has_dates or column.is_spans)
            and all(text[0].isdigit() for text in column.sample)
        )
        return (column.has_counts or (is_spoilt and role == "enrolled")) and not (
            column.is_row_number and rank_of(column, role) > 3
        )
    if role in ("target", "expected_rate", "planned_centres", "year"):
        return column.is_numbers
    if role in (*PATIENT_DATES, *CENTRE_DATES, "milestone_on") and column.sample and not column.is_dates:
        # Under a sure heading, cells that are no dates are faults to report.
        is_sure = (
            "date" in column.ideas or column.has_dates or (role == "enrolled_on" and not column.has_counts)
        )
        return is_sure and "?" not in column.ideas and not column.is_flag
    return True


def holds_countries(column: Column) -> bool:
    return column.ideas == {UNKNOWN} and len(column.tally) > 1 and all(map(is_country, column.sample))


def holds_statuses(column: Column) -> bool:
    is_named = bool(column.matches) and "state" not in column.ideas
    if is_named or column.is_unrelated or "arm" in column.ideas or not 1 < len(column.tally) <= 12:
        return False
    kinds = set(map(status_of, column.sample))
    return (
        None not in kinds and Status.RANDOMISED in kinds and bool(kinds & {Status.SCREENING, Status.FAILED})
    )
