"""An operation is one JSON route: a function from a request model to a response model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from enrolcast.study import Study
from enrolcast_service.contract.batch import Batch
from enrolcast_service.contract.parsing import parse
from enrolcast_service.contract.views import Format, Rendered, Views


@dataclass(frozen=True)
class Operation:
    """`answer(request: SomeRequest) -> SomeResponse` and what the service needs to publish it.

    The function's docstring describes the route. One that returns `Study[SomeResponse]` is a
    Monte-Carlo route, which can also run as a job. So can one with `split`, which the service calls on the
    body in place of `answer`; its views are given None for the request.
    """

    path: str
    answer: Callable[[Any], BaseModel | Study[BaseModel]]
    summary: str
    tag: str
    example: Mapping[str, Any]
    views: Views = field(default_factory=Views)
    split: Callable[[bytes], Batch] | None = None

    @cached_property
    def request_model(self) -> type[BaseModel]:
        model: type[BaseModel] = get_type_hints(self.answer)["request"]
        return model

    @cached_property
    def simulates(self) -> bool:
        return get_origin(get_type_hints(self.answer)["return"]) is Study

    @property
    def runs_as_job(self) -> bool:
        return self.simulates or self.split is not None

    @cached_property
    def response_model(self) -> type[BaseModel]:
        returned = get_type_hints(self.answer)["return"]
        model: type[BaseModel] = get_args(returned)[0] if self.simulates else returned
        return model

    def parse(self, body: bytes | str) -> BaseModel:
        return parse(self.request_model, body)

    def view_of(self, wanted: Format, request: bytes, response: bytes) -> Rendered:
        """A chart, table or report of a response that is already JSON."""
        parsed = None if self.split else self.parse(request)
        return self.views.render(wanted, parsed, self.response_model.model_validate_json(response))

    def run(self, request: BaseModel) -> BaseModel:
        """The response, worked out here and now."""
        outcome = self.answer(request)
        return outcome.run() if isinstance(outcome, Study) else outcome
