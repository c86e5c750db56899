"""From the files and options of `enrolcast forecast` to the request that /report would be sent."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from enrolcast.errors import InputError
from enrolcast_service.contract.parsing import parse
from enrolcast_service.contract.schemas import Notice
from enrolcast_service.library.sources import as_json, overlaid, read, with_centres_in_all
from enrolcast_service.reporting.schemas import ReportRequest


def read_request(
    paths: Sequence[Path],
    reading: Mapping[str, str],
    question: Mapping[str, Any],
    model: Mapping[str, Any],
    questions: Path | None = None,
    centres: int | None = None,
) -> tuple[ReportRequest, list[Notice]]:
    """The request, and what there is to say of how the files were read.

    Options overrule the file of `questions`, which overrules a request among the `paths`.
    """
    asked = overlaid(_questions(questions) if questions else {}, {**question, "model": dict(model)})
    request, notices = read(list(paths), reading, needs_target="target" not in asked)
    request = overlaid(request, asked)
    if centres is not None:
        request = with_centres_in_all(request, centres, "centres_in_all")
    return parse(ReportRequest, as_json(request)), notices


def _questions(path: Path) -> dict[str, Any]:
    try:
        fields = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not JSON: {error}.", "questions") from None
    if not isinstance(fields, dict):
        raise InputError(
            f'{path.name} must hold fields of a request, such as {{"target": 600}}.', "questions"
        )
    return fields
