"""/import: how its cost grows with the trial, and each limit under a cap of 30 s and 2 GB.

    python -m benchmarks.ingest [a pattern for the cases' names]

Each case is read in a fresh process, from the files' bytes to the response's. Times are CPU times, with
those of the workbook and SAS readers; memory is the peak of the process plus that of such a reader.
Ratios compare the quickest of three runs.
"""

import json
import os
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.ingest_files import FORMATS, HARDEST, patients
from enrolcast.errors import InputError
from enrolcast_service.ingest.importer import import_trial
from enrolcast_service.ingest.schemas import ImportOptions
from enrolcast_service.limits import MAX_BODY_BYTES

CAP_SECONDS, CAP_BYTES = 30, 2 * 2**30
SMALL_TRIAL = 10_000


def _seconds():
    return sum(os.times()[:4])


def _peak_megabytes():
    # Unlike ru_maxrss, this does not start from the size of the process that started us.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def _read_under_caps(folder):
    resource.setrlimit(resource.RLIMIT_CPU, (CAP_SECONDS, CAP_SECONDS))
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    started, idle = _seconds(), _peak_megabytes()
    files = [(path.name, path.read_bytes()) for path in sorted(Path(folder).iterdir())]
    try:
        result = import_trial(files, ImportOptions(faulty_rows="leave-out"))
        result.model_dump_json().encode()
        outcome = f"{result.report.totals.enrolled:,} enrolled"
    except InputError as error:
        outcome = f"refused: {error.message[:70]}"
    reader = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(json.dumps([_seconds() - started, _peak_megabytes() - idle + reader, outcome]))


def measure(contents):
    """Seconds, megabytes and the outcome; the outcome is None if a cap was hit."""
    assert sum(map(len, contents)) < MAX_BODY_BYTES
    with tempfile.TemporaryDirectory() as folder:
        for number, content in enumerate(contents):
            Path(folder, str(number)).write_bytes(content)
        command = [sys.executable, "-m", "benchmarks.ingest", "--read", folder]
        child = subprocess.run(
            command, stdout=subprocess.PIPE, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        )
    return (CAP_SECONDS, 0, None) if child.returncode else json.loads(child.stdout)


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
            if outcome is None or seconds > CAP_SECONDS or megabytes * 2**20 > CAP_BYTES:
                over.append(name)
    if over:
        sys.exit(f"Over a cap: {'; '.join(over)}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--read"]:
        _read_under_caps(sys.argv[2])
    else:
        main(*sys.argv[1:])
