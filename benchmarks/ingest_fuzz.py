"""Fuzzes /import: each upload must give a refusal, or a trial that the recruitment routes accept.

    python -m benchmarks.ingest_fuzz [CPU seconds] [first seed]

Odd seeds damage a good file, and even seeds make up tables that contradict themselves. A finding is
printed with its seed, from which `upload(seed)` makes it again.
"""

import gzip
import re
import sys
import time
import traceback
import zlib
from collections import Counter
from datetime import date, timedelta
from functools import cache
from itertools import count
from pathlib import Path
from random import Random

from benchmarks.ingest_files import as_csv, zipped
from enrolcast.errors import InputError
from enrolcast_service.ingest.importer import import_trial
from enrolcast_service.ingest.language.headings import CENTRE_DATES, COUNTS, PATIENT_DATES
from enrolcast_service.ingest.schemas import ImportOptions
from tests.service.ingest.accepting import accept
from tests.service.ingest.importing import merged

_SLOW_SECONDS = 2
_PIECES = [
    *(
        piece.encode()
        for piece in ('"', ",", ";", "\t", "\n", "\r", "[", "]", "{", "}", "<", ">", "&", "=", "\0")
    ),
    *(piece.encode() for piece in ("²", "٣", "İ", "ſ", "\ufeff", "\u2028", "😀", "Total", "NA", "sep=|\n")),
    *(
        b"null",
        b"NaN",
        b"1e999",
        b"[]",
        b"{}",
        b"true",
        b"\\ud800",
        b"&#0;",
        b"&#xD800;",
        b"9" * 5_000,
        b"\xff",
    ),
    *(b"0000-00-00", b"31/02/25", b"2299-12-31", b"01-01-2999", b"99999", b"\xe9", b"x" * 300, b"\x81"),
    *(
        b' TransactionType="Remove"',
        b"<Value>",
        b"<ItemData/>",
        b"<SubjectData/>",
        b"<![CDATA[",
        b"<!DOCTYPE a>",
    ),
    *(
        b'<Location LocationType="Site"/>',
        b"<ItemDataDate>1</ItemDataDate>",
        b"utf-16",
        b"cp037",
        b"shift_jis",
    ),
]
_TOKEN = re.compile(rb'"[^"\n]*"|[\w./-]+|<[^>]*>|\[[^\[\]]*\]')
_WORDS = {
    "site": ["A", "a", "B", "01", "1", "NA", "Total", "ALL", ""],
    "site name": ["A", "Oslo", ""],
    "patient": ["1", "2", "3", "4", "5", ""],
    "country": ["FR", "NA", ""],
    "status": ["Randomised", "Screen failure", "Withdrawn", "Screening", "Closed", "Planned", "Deleted", ""],
    "milestone": ["Randomized", "Screen failure", "Informed consent", "Death", "Completed"],
    "screen failure": ["yes", "no", ""],
    "eligible": ["yes", "no", ""],
    "odd": ["yes", "no", "Deleted", "2"],
    "study": ["X", "X", "Y"],
    "month": ["2024-12", "2025-01", "Feb 2025", "2025-03-01", "2025-W15", "Q2 2025", "Total", ""],
    "measure": ["Planned", "Actual", "Screened"],
}
_PATIENT_COLUMNS = [
    "patient",
    "country",
    "status",
    "milestone",
    "milestone date",
    "screen failure",
    "opened_on",
    "eligible",
    "odd",
    "study",
]
_MONTHS = ["Dec-24", "Jan-25", "Feb-25", "Mar-25"]
_NUMBERS = {*COUNTS, *_MONTHS, "cap", "target", "cumulative", "planned sites", "total", "Oslo", "Bergen"}
_PERIOD_COLUMNS = [
    "country",
    "opened_on",
    "planned_on",
    "closed_on",
    "measure",
    "date",
    "to",
    *sorted(_NUMBERS),
]
_CENTRE_COLUMNS = ["site name", "country", "status", "cap", "target", *CENTRE_DATES, *COUNTS]


@cache
def _good_files():
    return [path.read_bytes() for path in sorted((Path(__file__).parents[1] / "examples/import").iterdir())]


def _damaged(data, random):
    for _ in range(random.choice([1, 1, 2, 3, 8])):
        start = random.randrange(len(data) + 1)
        end = start + random.choice([0, 1, 1, 4, 40])
        tokens = list(_TOKEN.finditer(data))
        if tokens and random.random() < 0.6:
            start, end = random.choice(tokens).span()
        borrowed = random.choice(tokens)[0] if tokens else b""
        piece = random.choice(_PIECES)
        choices = [b"", piece, b'"%b"' % piece, borrowed, data[start:end] * 2, random.randbytes(end - start)]
        data = data[:start] + random.choice(choices) + data[end:]
    return data


def _damaged_file(random):
    data = random.choice(_good_files())
    if random.random() < 0.1:
        data = data.decode().encode(random.choice(["utf-16", "utf-16-be", "utf-32", "cp1252"]))
    if random.random() < 0.15:
        data = random.choice(
            [lambda d: gzip.compress(d, mtime=0), zlib.compress, lambda d: zipped({"é": d})]
        )(data)
    return _damaged(data, random)


def _day(random):
    return str(date(2025, 1, 1) + timedelta(20 * random.randrange(8)))


def _cell(heading, random):
    if heading in _WORDS:
        return random.choice(_WORDS[heading])
    if random.random() < 0.3:
        return ""
    return str(random.randrange(6)) if heading in _NUMBERS else _day(random)


def _made_up_table(random):
    pool, usual = random.choice(
        [
            ([*_PATIENT_COLUMNS, *PATIENT_DATES], ["site", "enrolled_on"]),
            (_CENTRE_COLUMNS, ["site", "opened_on", "enrolled"]),
            (
                _PERIOD_COLUMNS,
                random.choice([["site", "month", "enrolled"], ["site", *_MONTHS], ["date", "enrolled"]]),
            ),
        ]
    )
    headings = [each for each in usual if random.random() < 0.85] + random.sample(pool, random.randrange(6))
    headings = list(dict.fromkeys(headings))
    size = random.randint(1, 3 if pool is _CENTRE_COLUMNS else 8)
    return as_csv([[_cell(each, random) for each in headings] for _ in range(size)], headings)


def upload(seed):
    random = Random(seed)
    make = _damaged_file if seed % 2 else _made_up_table
    files = [
        (f"file {number}", make(random)) for number in range(random.choice([1, 1, 2, 3 - 2 * (seed % 2)]))
    ]
    options = {"as_of": _day(random), "started_on": "2025-01-01", "default_centre": "A"}
    options = {
        name: value for name, value in options.items() if random.random() < (0.8 if name == "as_of" else 0.3)
    }
    return files, ImportOptions(**options, faulty_rows=random.choice(["refuse", "leave-out", "leave-out"]))


def is_imported(seed):
    """False for a refusal. Raises for a finding. Questions are answered at random, and none may come back."""
    (files, options), random, answered = upload(seed), Random(seed), []
    while True:
        try:
            result = import_trial(files, options)
        except InputError as error:
            error.message.encode()
            if not (questions := getattr(error, "questions", None)):
                return False
            chosen = random.choice(questions[0].options)
            if (questions[0].text, chosen) in answered:
                assert questions[0].code.startswith("which_"), f"asked again: {questions[0].code}"
                return False
            answered.append((questions[0].text, chosen))
            mapping = merged(options.mapping, chosen.mapping)
            options = ImportOptions(**dict(options) | chosen.fields | {"mapping": mapping})
        else:
            accept(result)
            return True


def main(seconds="180", first_seed="0"):
    outcomes, findings = Counter(), {}
    for seed in count(int(first_seed)):
        if (started := time.process_time()) > float(seconds):
            break
        try:
            outcomes["imported" if is_imported(seed) else "refused"] += 1
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            findings.setdefault(f"{Path(frame.filename).name}:{frame.lineno} {error!r:.100}", seed)
        if time.process_time() - started > _SLOW_SECONDS:
            findings.setdefault("slow", seed)
    print("| Imported | Refused | Findings |\n|---|---|---|")
    print(f"| {outcomes['imported']:,} | {outcomes['refused']:,} | {len(findings)} |")
    if findings:
        sys.exit("\n".join(f"Seed {seed}: {finding}" for finding, seed in findings.items()))


if __name__ == "__main__":
    main(*sys.argv[1:])
