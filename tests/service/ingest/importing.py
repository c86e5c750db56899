"""Calls the importer as the command line does."""

import pytest

from enrolcast.errors import InputError
from enrolcast_service.ingest.importer import import_trial
from enrolcast_service.ingest.schemas import ImportOptions


def imported(*contents, **options):
    """The response as JSON. The files are named a, b, c… unless given as {name: content}, and `as_of` is
    2025-03-31 unless given."""
    named = contents[0] if isinstance(contents[0], dict) else dict(zip("abcdefgh", contents, strict=False))
    files = [(name, each.encode() if isinstance(each, str) else each) for name, each in named.items()]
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


def merged(mapping, more):
    if isinstance(mapping, dict) and isinstance(more, dict):
        return mapping | {key: merged(mapping.get(key), value) for key, value in more.items()}
    return more


def answered(*contents, choosing, **options):
    """The import after a refusal, with the option whose label holds each text of `choosing` in turn."""
    for wanted in choosing:
        asked = refused(*contents, **options).questions[0]
        chosen = next(each for each in asked.options if wanted in each.label)
        options |= chosen.fields | {"mapping": merged(options.get("mapping", {}), chosen.mapping)}
    return imported(*contents, **options)
