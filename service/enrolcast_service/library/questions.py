"""Each recruitment route as a function. They take the same arguments, which `forecast` describes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from enrolcast.errors import InputError
from enrolcast_service.contract.catalogue import operations
from enrolcast_service.contract.problems import Problem
from enrolcast_service.contract.schemas import Notice
from enrolcast_service.ingest.schemas import ImportOptions
from enrolcast_service.library import frames
from enrolcast_service.library.answers import Answer
from enrolcast_service.library.sources import as_json, listed_sources, overlaid, read, with_centres_in_all
from enrolcast_service.recruitment.document import TrialDocument
from enrolcast_service.reporting.schemas import MAX_IMPORT_WARNINGS


def forecast(data: Any = None, /, **fields: Any) -> Answer:
    """When the trial reaches its target, and how sure that is: the answer of /forecast.

    `data` is a pandas or Polars frame, the path of an export, or a list of them; or one trial document or
    request, as a dictionary or a JSON file. Without it, the keywords describe the trial.

    Each keyword is a field of the request (`target`, `deadline`, `milestones`, `compare_with`), or else an
    option of /import (`as_of`, `mapping`), or else a field of the trial (`name`, `plan`, `rate_changes`).
    `centres_in_all` says how many centres are planned, those in the data included. Dates are dates,
    timestamps or ISO text, and a list of rows can be a frame. Bad input raises `InputError`.

    >>> lyon = {"id": "Lyon", "opened_on": "2025-01-01", "enrolled": 30}
    >>> result = forecast(as_of="2025-06-30", centres=[lyon], target=60, model={"rates": "constant"})
    >>> result.remaining, result.completion.median_on.year
    (30, 2025)
    """
    return ask("/forecast", data, **fields)


def fit(data: Any = None, /, **fields: Any) -> Answer:
    """How fast centres recruit, and which stand out: /fit. The arguments are as for `forecast`."""
    return ask("/fit", data, **fields)


def backtest(data: Any = None, /, **fields: Any) -> Answer:
    """Whether the forecast would have held on this trial: /backtest. The arguments are as for `forecast`."""
    return ask("/backtest", data, **fields)


def dropout_forecast(data: Any = None, /, **fields: Any) -> Answer:
    """When, allowing for screen failures: /dropout-forecast. The arguments are as for `forecast`."""
    return ask("/dropout-forecast", data, **fields)


def feasibility(data: Any = None, /, **fields: Any) -> Answer:
    """How long a planned trial will take: /feasibility. Each trial of `history` is given as `data` is."""
    if "history" in fields:
        with _as_input_errors():
            fields["history"] = [read(each, {})[0]["trial"] for each in listed_sources(fields["history"])]
    return ask("/feasibility", data, **fields)


def add_centres(data: Any = None, /, **fields: Any) -> Answer:
    """The centres that it takes to be on time: /add-centres. The arguments are as for `forecast`."""
    return ask("/add-centres", data, **fields)


def close_centres(data: Any = None, /, **fields: Any) -> Answer:
    """The centres that could close: /close-centres. The arguments are as for `forecast`."""
    return ask("/close-centres", data, **fields)


def what_if(data: Any = None, /, **fields: Any) -> Answer:
    """Scenarios side by side: /what-if. The arguments are as for `forecast`."""
    return ask("/what-if", data, **fields)


def simulate(data: Any = None, /, **fields: Any) -> Answer:
    """The forecast by simulation: /simulate. The arguments are as for `forecast`."""
    return ask("/simulate", data, **fields)


def events_forecast(data: Any = None, /, **fields: Any) -> Answer:
    """When there will be enough events: /events-forecast. The arguments are as for `forecast`."""
    return ask("/events-forecast", data, **fields)


def follow_up_forecast(data: Any = None, /, **fields: Any) -> Answer:
    """Patients on study, and their visits: /follow-up-forecast. The arguments are as for `forecast`."""
    return ask("/follow-up-forecast", data, **fields)


def cost_forecast(data: Any = None, /, **fields: Any) -> Answer:
    """What it will cost to finish: /cost-forecast. The arguments are as for `forecast`."""
    return ask("/cost-forecast", data, **fields)


def supply_forecast(data: Any = None, /, **fields: Any) -> Answer:
    """How much drug, and where: /supply-forecast. The arguments are as for `forecast`."""
    return ask("/supply-forecast", data, **fields)


def report(data: Any = None, /, **fields: Any) -> Answer:
    """The steering report, to `save` as .html or .xlsx: /report. The arguments are as for `forecast`."""
    return ask("/report", data, **fields)


def ask(route: str, data: Any = None, /, **fields: Any) -> Answer:
    """The answer of any route that takes JSON, such as "/interim/design", worked out here and now.

    The arguments are as for `forecast`. A route that takes no trial takes only keywords.
    """
    if not (operation := operations().get(route)):
        raise InputError(f"There is no route {route!r}. There are: {', '.join(operations())}.")
    own = operation.request_model.model_fields
    if "trial" not in own and data is not None:
        raise InputError(f"{route} takes no trial. Give its fields as keywords.")
    with _as_input_errors():
        body, notices = _with_trial(data, fields, set(own)) if "trial" in own else (fields, [])
        if "import_warnings" in own:
            body, notices = {"import_warnings": notices[:MAX_IMPORT_WARNINGS], **body}, []
        request = operation.parse(as_json(body))
        response = operation.run(request)
    vars(response)["warnings"][:0] = notices
    library = next(filter(None, map(frames.library_of, listed_sources(data))), None)
    return Answer(operation, request, response, library)


def _with_trial(data: Any, fields: dict[str, Any], own: set[str]) -> tuple[dict[str, Any], list[Notice]]:
    others = [name for name in fields if name not in own]
    options = {name: fields.pop(name) for name in others if name in ImportOptions.model_fields}
    facts = {
        name: fields.pop(name) for name in others if name in TrialDocument.model_fields and name in fields
    }
    planned = fields.pop("centres_in_all", None)
    request, notices = read(data, {name: value for name, value in options.items() if value is not None})
    request = overlaid(overlaid(request, fields), {"trial": facts})
    return request if planned is None else with_centres_in_all(request, planned, "centres_in_all"), notices


@contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except Problem as problem:
        pointer = problem.errors[0].pointer if problem.errors else ""
        parts = (part.replace("~1", "/").replace("~0", "~") for part in pointer.split("/")[1:])
        message = "\n".join(f"{each.pointer}: {each.detail}".removeprefix(": ") for each in problem.errors)
        raise InputError(
            message or problem.detail, *(int(part) if part.isdecimal() else part for part in parts)
        ) from None
    except InputError as error:
        error.add_note(f"At {'/'.join(map(str, error.field)) or 'the request'}")
        raise
