"""Runs the benchmarks: `python -m benchmarks [NAME…]`. With no name, those of speed and memory."""

import subprocess
import sys

SPEED = (
    "forecast",
    "document",
    "portfolio",
    "routes",
    "limits",
    "startup",
    "load",
    "ingest",
    "interim",
    "allocation",
)
STUDIES = (
    "adaptive",
    "promises",
    "screening",
    "planning",
    "simulation",
    "events",
    "event_drift",
    "follow_up",
    "cost",
    "supply",
)


def main() -> None:
    names = sys.argv[1:] or SPEED
    if unknown := set(names) - {*SPEED, *STUDIES}:
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}. There are: {', '.join(SPEED + STUDIES)}.")
    failed = []
    for name in names:
        print(f"## {name}\n", flush=True)
        folder = "speed" if name in SPEED else "studies"
        # A process each, so that one's memory and caches are not another's.
        if subprocess.run([sys.executable, "-m", f"benchmarks.{folder}.{name}"]).returncode:
            failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
