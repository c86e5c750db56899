"""Calls the importer as the command line does."""

import pytest

from enrolcast.errors import InputError
from enrolcast_service.ingest.importer import import_trial
from enrolcast_service.ingest.schemas import ImportOptions


def imported(*contents, **options):
    """The response as JSON. The files are named a, b, c…, and `as_of` is 2025-03-31 unless given."""
    files = [
        (chr(ord("a") + at), each.encode() if isinstance(each, str) else each)
        for at, each in enumerate(contents)
    ]
    return import_trial(files, ImportOptions(**{"as_of": "2025-03-31"} | options)).model_dump(mode="json")


def refused(*contents, **options):
    with pytest.raises(InputError) as caught:
        imported(*contents, **options)
    return caught.value


def patients(*contents, **options):
    return imported(*contents, **options)["trial"]["patients"]


def centres(*contents, **options):
    return imported(*contents, **options)["trial"]["centres"]


def noted(result, kind):
    """The rows that were "left_out" or "adjusted", by code."""
    return {note["code"]: note["rows"] for note in result["report"][kind]}


def totals(result):
    """Centres, enrolled, screen failures, in screening."""
    return tuple(result["report"]["totals"].values())
