"""Records the present release: `python -m tests.released.record`. Run it only once the tests here pass."""

import gzip
import json
from pathlib import Path

from enrolcast import __version__
from enrolcast_service.contract.catalogue import operations
from tests.released.contract import outline
from tests.released.names import modules
from tests.released.surface import surface
from tests.support import ROOT

FOLDER = Path(__file__).parent


def one_a_line(entries):
    return "[\n" + ",\n".join(map(json.dumps, entries)) + "\n]\n"


def main():
    release = FOLDER / __version__
    release.mkdir(exist_ok=True)
    described = (ROOT / "openapi/openapi.json").read_bytes()
    (release / "openapi.json.gz").write_bytes(gzip.compress(described, mtime=0))
    calls = []
    for path, operation in operations().items():
        response = operation.run(operation.parse(json.dumps(operation.example))).model_dump(mode="json")
        del response["warnings"]  # A correction may rightly drop one.
        calls.append({"path": path, "request": operation.example, "answered": sorted(outline(response))})
    (release / "requests.json").write_text(one_a_line(calls))
    (release / "surface.json").write_text(one_a_line(sorted(surface().items())))
    (FOLDER / "modules" / f"{__version__}.json").write_text(one_a_line(sorted(modules().items())))


if __name__ == "__main__":
    main()
