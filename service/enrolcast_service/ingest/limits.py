"""What one import may use. docs/import.md states these limits."""

from dataclasses import dataclass, field

from enrolcast_service.contract.limits import MAX_BODY_BYTES

FORMATS = "CSV, Excel, HTML, JSON, FHIR, ODM, SAS, Stata, SPSS or Parquet"
MAX_FILES = 50
MAX_ROWS = 1_000_000
MAX_COLUMNS = 10_000
MAX_STATUSES = 10_000
MAX_NESTING = 32
MAX_READER_MEMORY_BYTES = 2**30
MAX_READER_SECONDS = 15


class UnreadableError(Exception):
    """A fault of a whole file. The message follows the file's name."""


class NotDataError(UnreadableError):
    """A file that holds no table. In an archive it is a side file, and stops nothing."""


class OverLimitError(UnreadableError):
    """A limit of the whole upload, which stops it whichever file passes it."""


@dataclass
class Allowance:
    """One limit, shared by all the files of an import so that limits do not multiply."""

    left: float
    limit: str

    def spend(self, amount: float) -> None:
        self.left -= amount
        if self.left < 0:
            raise OverLimitError(
                f"the upload is over the limit of {self.limit}. Export only the centre, patient and "
                "date columns, and send only the files that hold them."
            )


def _count(most: int, what: str) -> Allowance:
    return Allowance(most, f"{most:,} {what}")


def _size(most: int, what: str) -> Allowance:
    return Allowance(most, f"{most // 2**20} MB {what}")


@dataclass
class Budget:
    """What is left of each limit."""

    files: Allowance = field(default_factory=lambda: _count(MAX_FILES, "files"))
    tables: Allowance = field(default_factory=lambda: _count(100, "tables"))
    columns: Allowance = field(default_factory=lambda: _count(50_000, "columns in all"))
    rows: Allowance = field(default_factory=lambda: _count(MAX_ROWS, "rows, empty ones included"))
    cells: Allowance = field(default_factory=lambda: _count(40_000_000, "cells"))
    values: Allowance = field(default_factory=lambda: _count(6_000_000, "cells under known headings"))
    texts: Allowance = field(
        default_factory=lambda: _count(1_500_000, "different values under known headings")
    )
    marks: Allowance = field(default_factory=lambda: _count(5_000_000, "XML or JSON tags and attributes"))
    unpacked: Allowance = field(default_factory=lambda: _size(MAX_BODY_BYTES, "once unpacked"))
    workbook_xml: Allowance = field(default_factory=lambda: _size(2**28, "of unpacked workbooks"))
    reader_seconds: Allowance = field(
        default_factory=lambda: _count(MAX_READER_SECONDS, "seconds for reading binary files and web pages")
    )
