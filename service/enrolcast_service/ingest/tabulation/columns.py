"""A column, as its heading and its contents together describe it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from enrolcast_service.ingest.language.dates import NoDate, read_date
from enrolcast_service.ingest.language.headings import Match, ideas_of, is_unrelated, matches
from enrolcast_service.ingest.language.spans import named_span, two_dates
from enrolcast_service.ingest.language.wording import amount_of, count_of, yes_or_no

_SAMPLE = 100


def is_day(text: str) -> bool:
    return read_date(text) not in (None, NoDate)


def meant_by(name: str, label: str) -> str:
    """The heading or, if it names no role and its label does or says more, the label."""
    if label and (matches(label) or (not matches(name) and "?" in ideas_of(name))):
        is_bare = ideas_of(name) <= {"id", "name", "number"} and label.lower().endswith(name.lower())
        return label if is_bare or not matches(name) else name
    return name


@dataclass(eq=False)
class Column:
    at: int
    name: str
    cells: Sequence[str]
    label: str = ""

    @cached_property
    def ideas(self) -> frozenset[str]:
        return ideas_of(meant_by(self.name, self.label))

    @cached_property
    def matches(self) -> list[Match]:
        return matches(meant_by(self.name, self.label))

    @cached_property
    def tally(self) -> Counter[str]:
        """How often each value occurs, the empty one aside."""
        found = Counter(self.cells)
        del found[""]
        return found

    @cached_property
    def sample(self) -> list[str]:
        """Some of the different values."""
        return list(islice(self.tally, _SAMPLE))

    @cached_property
    def _day_share(self) -> float:
        read = [read_date(text) for text in self.sample]
        said = [each for each in read if each is not NoDate]
        return sum(each is not None for each in said) / max(len(said), 1)

    @property
    def has_dates(self) -> bool:
        return self._day_share > 0

    @property
    def is_dates(self) -> bool:
        return self._day_share > 0.5

    @cached_property
    def is_spans(self) -> bool:
        spans = sum(bool(named_span(text)) or is_day(two_dates(text)[0]) for text in self.sample)
        return 2 * spans > len(self.sample)

    @cached_property
    def is_flag(self) -> bool:
        """Yes and no, perhaps beside a code for "not known"."""
        answers = [
            yes_or_no(text)
            for text in self.sample
            if yes_or_no(text) is not None or read_date(text) is not NoDate
        ]
        return bool(answers) and None not in answers

    @cached_property
    def has_counts(self) -> bool:
        return not self.is_dates and any(count_of(text) is not None for text in self.sample)

    @cached_property
    def is_numbers(self) -> bool:
        numbers = sum(self.tally[text] for text in self.sample if amount_of(text) is not None)
        return not self.is_dates and 2 * numbers > sum(map(self.tally.__getitem__, self.sample))

    @cached_property
    def numbers(self) -> list[int]:
        """With 0 for whatever is no whole number."""
        read = {text: count_of(text) or 0 for text in ("", *self.tally)}
        return list(map(read.__getitem__, self.cells))

    @property
    def is_unique(self) -> bool:
        return len(self.tally) == self.tally.total()

    @property
    def is_unrelated(self) -> bool:
        return is_unrelated(self.ideas)

    @cached_property
    def is_row_number(self) -> bool:
        first = self.numbers[0] if self.cells else 0
        return (
            len(self.cells) > 4 and first <= 1 and self.numbers == list(range(first, first + len(self.cells)))
        )

    def conflicts(self, *others: Sequence[str]) -> int:
        """How many more kinds of row there are than values; 0 if each value goes with one of each other."""
        rows = {row for row in zip(self.cells, *others, strict=True) if all(row)}
        return len(rows) - len({row[0] for row in rows})
