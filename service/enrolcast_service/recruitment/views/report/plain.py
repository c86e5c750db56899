"""Warnings and assumptions for a report's readers, who have never seen a request and cannot change it."""

import json
import re
from collections.abc import Iterable
from typing import Protocol

from pydantic import JsonValue

from enrolcast_service.contract.schemas import Method
from enrolcast_service.recruitment.views.report.blocks import Cautions, Column, Grid, Value

_TERMS = {
    "as_of": "the cut-off date",
    "started_on": "the start of recruitment",
    "target": "the target",
    "deadline": "the deadline",
    "opened_on": "an opening date",
    "planned_on": "a planned opening date",
    "closed_on": "a closing date",
    "enrolled_on": "an enrolment date",
    "screened_on": "a screening date",
    "failed_on": "a screen failure date",
    "event_on": "an event date",
    "last_seen_on": "a date last seen",
    "lost_on": "a date of loss",
    "follow_up_days": "the end of follow-up",
    "recruitment_ends_on": "a last day of recruitment",
    "constant": "constant-rate",
}
_ROUTES = {"/simulate": "a simulation", "/what-if": "a scenario"}
_FIELD = re.compile(r"`([^`]*)`")
_ROUTE = re.compile(r"(?<![\w/)])/[a-z][a-z/-]{2,}")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z`/])")
_ORDER = r"(?:give|set|use|list|prefer|add|check|send|ask|move|name|pass|leave|simulate)\b"
_INSTRUCTION = re.compile(rf"^(?:{_ORDER}|if\b|dated\b|to\b)|^/", re.IGNORECASE)
_CLOSING_INSTRUCTION = re.compile(rf"[:;] {_ORDER}[^:;]*`.*$")

_ASSUMPTIONS = {
    "model.rates": "Centres' rates",
    "model.uncertainty": "The error of the fitted rates",
    "model.prior": "Planned rate",
    "model.unknown_openings": "Centres with no opening date",
    "model.past_pauses": "Past pauses allowed for",
    "model.long_pause_days": "A long pause is over (days)",
    "shape": "Likeness of centres (gamma shape)",
    "rate_per_month": "Mean patients a month at a centre",
    "future_paused_share": "Share of time to be lost to pauses",
}
_CHOICES = {
    "adaptive": "May change over time",
    "integrated": "Allowed for",
    "plug-in": "Ignored",
    "first-patient": "Start with their first patient",
    "uniform": "Start at some time before their first patient",
}
_SOURCES = {"given": "Given", "defaulted": "Default", "estimated": "Estimated"}


class Said(Protocol):
    @property
    def message(self) -> str: ...


def plain(message: str) -> str:
    """What the warning says, less the sentences that tell a program what to send instead."""
    first, *others = _SENTENCE_END.split(message)
    kept = [first, *(each for each in others if not (_is_technical(each) and _INSTRUCTION.search(each)))]
    words = " ".join(_CLOSING_INSTRUCTION.sub(".", each) for each in kept)
    words = _FIELD.sub(lambda found: _TERMS.get(found[1]) or _spelt_out(found[1]), words)
    words = _ROUTE.sub(lambda found: _ROUTES.get(found[0]) or f"the {found[0][1:].replace('-', ' ')}", words)
    return re.sub(r"\b(no|the|an?|its|their) (?:the|an?) ", r"\1 ", words).replace(
        "given as null", "left out"
    )


def _is_technical(sentence: str) -> bool:
    return bool(_FIELD.search(sentence) or _ROUTE.search(sentence))


def _spelt_out(name: str) -> str:
    return name.removeprefix("model.").removeprefix("trial.").replace("_", " ").replace(".", " ")


def cautions(warnings: Iterable[Said]) -> Cautions:
    return Cautions(list(dict.fromkeys(plain(each.message) for each in warnings)))


def assumptions_grid(method: Method) -> Grid:
    rows: list[dict[Column, Value]] = [
        {
            Column("Assumption", "text"): _ASSUMPTIONS.get(each.name) or _spelt_out(each.name).capitalize(),
            Column("Value", "text"): _value(each.value),
            Column("Source", "text"): _SOURCES[each.source],
        }
        for each in method.assumptions
    ]
    return Grid.of("Assumptions", rows)


def _value(value: JsonValue) -> str:
    if isinstance(value, dict) and value:
        return "; ".join(f"{_spelt_out(name)} {_value(each)}" for name, each in value.items())
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, float):
        return f"{value:,.3g}" if abs(value) < 1000 else f"{value:,.0f}"
    if isinstance(value, str):
        return _CHOICES.get(value, value[:1].upper() + value[1:])
    return "None" if value in (None, {}, []) else json.dumps(value, ensure_ascii=False)
