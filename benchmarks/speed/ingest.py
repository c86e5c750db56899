"""/import: how its cost grows with the trial, and each limit under a cap of 30 s and 2 GB.

    python -m benchmarks.speed.ingest [a pattern for the cases' names]

Each case is read in a fresh process, from the files' bytes to the response's. Times are CPU times, with
those of the workbook and SAS readers; memory is the peak of the process plus that of such a reader.
Ratios compare the quickest of three runs.
"""

import re
import sys

from benchmarks.capped import under_caps
from benchmarks.ingest_files import FORMATS, HARDEST, patients
from enrolcast.errors import InputError
from enrolcast_service.contract.limits import MAX_BODY_BYTES
from enrolcast_service.ingest.importer import import_trial
from enrolcast_service.ingest.schemas import ImportOptions

SMALL_TRIAL = 10_000


def read(contents):
    files = [(str(number), content) for number, content in enumerate(contents)]
    try:
        result = import_trial(files, ImportOptions(faulty_rows="leave-out"))
    except InputError as error:
        return f"refused: {error.message[:70]}"
    result.model_dump_json().encode()
    return f"{result.report.totals.enrolled:,} enrolled"


def measure(contents):
    assert sum(map(len, contents)) < MAX_BODY_BYTES
    return under_caps(read, contents)


def main(only=""):
    print(f"| Ten times {SMALL_TRIAL:,} patients and their centres | Time | Memory |\n|---|---|---|")
    for name, write in FORMATS.items():
        if re.search(only, f"scaling {name}"):
            sizes = [[write(patients(size * SMALL_TRIAL))] for size in (1, 10)]
            rounds = [[measure(contents) for contents in sizes] for _ in range(3)]
            small, large = (min(runs) for runs in zip(*rounds, strict=True))
            print(f"| {name} | {large[0] / small[0]:.1f} × | {large[1] / small[1]:.1f} × |", flush=True)
    print("\n| At the limits | Seconds | MB | Outcome |\n|---|---|---|---|")
    over = []
    for name, build in HARDEST.items():
        if re.search(only, name):
            seconds, megabytes, outcome = measure(build())
            print(f"| {name} | {seconds:.1f} | {megabytes:,.0f} | {outcome or 'stopped'} |", flush=True)
            if outcome is None:
                over.append(name)
    if over:
        sys.exit(f"Over a cap: {'; '.join(over)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
