"""Scores the finish date on a folder of finished trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from enrolcast.errors import InputError
from enrolcast.recruitment.backtesting.backtest import Replays
from enrolcast.recruitment.backtesting.finish import (
    FEWEST_DAYS_LEFT,
    FEWEST_PATIENTS,
    Finish,
    Told,
    finish_backtest,
)
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.record.trial import Trial
from enrolcast_service.contract.parsing import parse
from enrolcast_service.contract.problems import Problem, as_problem
from enrolcast_service.library.sources import as_json, read
from enrolcast_service.recruitment.backtesting.routes import finish_fields
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.convert import to_trial
from enrolcast_service.recruitment.document import TrialDocument

_NOTES = (".md", ".pdf", ".docx")


@dataclass(frozen=True, eq=False)
class Scored:
    """A trial's marks, or why it was `left_out`."""

    name: str
    patients: int = 0
    finish: Finish | None = None
    calendar: Calendar | None = None
    left_out: str | None = None

    def fields(self) -> dict[str, Any]:
        finish = finish_fields(self.finish, self.calendar) if self.finish and self.calendar else None
        return {"name": self.name, "patients": self.patients, "finish": finish, "left_out": self.left_out}


def trials_in(folder: Path) -> dict[str, list[Path]]:
    """Each file is a trial, and so is each folder of files. Hidden files and notes are passed over."""

    def entries(place: Path) -> list[Path]:
        return sorted(
            p for p in place.iterdir() if not p.name.startswith(".") and p.suffix.lower() not in _NOTES
        )

    found = {
        p.name: [own for own in entries(p) if own.is_file()] if p.is_dir() else [p] for p in entries(folder)
    }
    return {name: files for name, files in found.items() if files}


def read_trial(files: Sequence[Path], reading: Mapping[str, str]) -> tuple[Trial, Calendar]:
    """As /import reads the files, with `reading` as its options."""
    document = parse(TrialDocument, as_json(read(list(files), reading)[0]["trial"]))
    return to_trial(document), Calendar(document.as_of)


def score_trial(name: str, files: Sequence[Path], reading: Mapping[str, str], told: Told) -> Scored:
    """One that cannot be read or replayed is left out with the reason, and the others are still scored."""
    try:
        trial, calendar = read_trial(files, reading)
        finish = finish_backtest(trial, Replays(trial, Model()).models, told=told)
    except OSError as error:
        return Scored(name, left_out=f"{error.strerror}.")
    except (InputError, Problem) as error:
        return Scored(name, left_out=next((fault.detail for fault in as_problem(error).errors), str(error)))
    reason = f"It has no dated cut with {FEWEST_PATIENTS} patients in and {FEWEST_DAYS_LEFT} days to go."
    return Scored(name, int(trial.enrolled.sum()), finish, calendar, None if finish else reason)


def overall(finishes: Sequence[Finish]) -> dict[str, dict[str, float]]:
    """Each method's scores, with every trial weighing the same."""
    figures = {"coverage": "covered", "loss": "loss", "bias": "bias", "wild": "wild"}
    return {
        method: {
            name: float(np.mean([getattr(each.marks[method], figure).mean() for each in finishes]))
            for name, figure in figures.items()
        }
        for method in finishes[0].marks
    }
