"""What the files leave open, put so that a form can ask it and `mapping` can answer."""

import json
from collections.abc import Sequence
from typing import Any

from enrolcast.errors import InputError
from enrolcast_service.ingest.schemas import Meaning, Question, QuestionOption

MOST_ASKED = 25
_MOST_OPTIONS = 40
_OPTIONS_SPELT_OUT = 6


def option(label: str, mapping: dict[str, Any] | None = None, **fields: str) -> QuestionOption:
    return QuestionOption(label=label, mapping=mapping or {}, fields=fields)


def setting(label: str, table: str, **entries: Any) -> QuestionOption:
    """An answer that is an entry of `mapping` for one table."""
    return option(label, {table: entries})


def meaning(label: str, column: str, value: str, means: Meaning, table: str | None = None) -> QuestionOption:
    """An answer that says what a value means, in one table or in all."""
    entry = {"values": {column: {value: means}}}
    return option(label, {table: entry} if table else entry)


def question(
    code: str,
    text: str,
    options: Sequence[QuestionOption],
    table: str | None = None,
    column: str | None = None,
    assumed: int | None = None,
) -> Question:
    return Question(
        code=code,
        text=text,
        table=table,
        column=column,
        options=list(options[:_MOST_OPTIONS]),
        assumed=assumed,
    )


def rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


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
        self.questions = list(questions[:MOST_ASKED])

    @classmethod
    def of(cls, questions: Sequence[Question]) -> "UnansweredError":
        first, *others = questions
        more = "".join(f" Also, {advice(each)}" for each in others[:2])
        field = next(iter(first.options[0].fields), "mapping")
        return cls(advice(first) + more, field, questions=questions)
