"""The request model of every allocation rule, made from the core's classes."""

import inspect
import operator
from collections.abc import Sequence
from dataclasses import fields
from functools import reduce
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, create_model, model_validator

from enrolcast.allocation.rules import RULES, Rule
from enrolcast.allocation.state import MAX_ARMS
from enrolcast_service.contract.schemas import Assumption, Input, assumptions

_BY_NAME = {rule.name: rule for rule in RULES}


class RuleSettings(Input):
    # The models made from this have no source, and searching for it would slow every start.
    model_config = ConfigDict(use_attribute_docstrings=False)

    name: str

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        self.to_core()
        return self

    def to_core(self) -> Rule:
        return _BY_NAME[self.name](**self.model_dump(exclude={"name"}))

    def assumptions(self, prefix: str = "rule.") -> list[Assumption]:
        return assumptions(self, *type(self).model_fields, prefix=prefix)


def _model(rule: type[Rule]) -> type[RuleSettings]:
    settings: dict[str, Any] = {"name": (Literal[rule.name], Field(description="The rule."))}
    for setting in fields(rule):
        lowest, highest = setting.metadata["within"] or (None, None)
        bounds = Field(ge=lowest, le=highest)
        field = Field(setting.default, description=setting.metadata["description"])
        if setting.type == Sequence[float] | None:
            per_arm = Annotated[list[Annotated[float, bounds]], Field(max_length=MAX_ARMS)]
            settings[setting.name] = (per_arm | None, field)
        else:
            settings[setting.name] = (Annotated[setting.type, bounds], field)
    return create_model(rule.__name__, __base__=RuleSettings, __doc__=inspect.getdoc(rule), **settings)


if TYPE_CHECKING:
    AnyRule = RuleSettings
else:
    AnyRule = Annotated[reduce(operator.or_, map(_model, RULES)), Field(discriminator="name")]
