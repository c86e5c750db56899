"""What the files leave open, put so that a form can ask it and `mapping` can answer."""

import json
from collections.abc import Sequence
from typing import Any

from enrolcast.errors import InputError
from enrolcast_service.ingest.schemas import Question, QuestionOption

_MOST_ASKED = 25
_OPTIONS_SPELT_OUT = 6


def option(label: str, mapping: dict[str, Any] | None = None, **fields: str) -> QuestionOption:
    return QuestionOption(label=label, mapping=mapping or {}, fields=fields)


def question(
    code: str,
    text: str,
    options: Sequence[QuestionOption],
    table: str | None = None,
    column: str | None = None,
) -> Question:
    return Question(code=code, text=text, table=table, column=column, options=list(options), assumed=None)


def advice(asked: Question) -> str:
    """The question and its answers, for those who read only the message."""
    answers = [f"{each.label}: {_setting(each)}" for each in asked.options[:_OPTIONS_SPELT_OUT]]
    return f"{asked.text} {'. '.join(answers)}."


def _setting(answer: QuestionOption) -> str:
    fields = [f"set `{name}` to {value}" for name, value in answer.fields.items()]
    mapping = [f"add {json.dumps(answer.mapping, ensure_ascii=False)} to `mapping`"] if answer.mapping else []
    return " and ".join([*fields, *mapping])


class UnansweredError(InputError):
    """A refusal that the answers to `questions` lift."""

    def __init__(self, message: str, *field: str | int, questions: Sequence[Question] = ()) -> None:
        super().__init__(message, *field)
        self.questions = list(questions[:_MOST_ASKED])

    @classmethod
    def of(cls, questions: Sequence[Question]) -> "UnansweredError":
        first, *others = questions
        more = "".join(f" Also: {each.text}" for each in others[:4])
        field = next(iter(first.options[0].fields), "mapping")
        return cls(advice(first) + more, field, questions=questions)
