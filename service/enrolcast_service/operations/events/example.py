"""The small invented trial of the routes' examples, with events, losses and visits."""

from datetime import date, timedelta
from typing import Any

from enrolcast_service.recruitment.examples import TRIAL_WITH_ROWS

_AS_OF = date.fromisoformat(TRIAL_WITH_ROWS["as_of"])


def _followed(index: int, row: dict[str, str]) -> dict[str, str]:
    enrolled = date.fromisoformat(row["enrolled_on"])
    ends = enrolled + timedelta(10 + index * 137 % 380)
    if ends <= _AS_OF:
        return {**row, "lost_on" if index % 7 == 3 else "event_on": str(ends)}
    return {**row, "last_seen_on": str(max(enrolled, _AS_OF - timedelta(index % 28)))}


FOLLOWED_TRIAL: dict[str, Any] = {
    **TRIAL_WITH_ROWS,
    "patients": [_followed(index, row) for index, row in enumerate(TRIAL_WITH_ROWS["patients"])],
}
