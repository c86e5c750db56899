import io
import json
import sys

import pytest

from enrolcast_service.cli.main import main


@pytest.fixture
def in_cp1252(monkeypatch, tmp_path):
    """Runs `enrolcast forecast` with its output as Windows redirects it. Łódź stands out in the trial."""
    centres = [{"id": f"C{n}", "opened_on": "2025-01-01", "enrolled": 20 + n % 3} for n in range(20)]
    silent = {"id": "Łódź", "opened_on": "2025-01-01", "enrolled": 0}
    trial = tmp_path / "trial.json"
    trial.write_text(json.dumps({"as_of": "2025-06-30", "centres": [*centres, silent]}))

    def run(*arguments):
        streams = [io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True) for _ in range(2)]
        with monkeypatch.context() as patch:
            patch.setattr(sys, "excepthook", sys.excepthook)
            patch.setattr(sys, "stdout", streams[0])
            patch.setattr(sys, "stderr", streams[1])
            patch.setattr(sys, "argv", ["enrolcast", "forecast", str(trial), "--target=600", *arguments])
            with pytest.raises(SystemExit):
                main()
        return [stream.buffer.getvalue() for stream in streams]

    return run


def test_a_letter_that_the_output_lacks_is_escaped(in_cp1252):
    assert "\\u0141ód\\u017a" in in_cp1252()[0].decode("cp1252")
    assert "\\u0141ód\\u017a.csv" in in_cp1252("Łódź.csv")[1].decode("cp1252")


def test_json_is_utf_8_whatever_the_output_is(in_cp1252):
    assert json.loads(in_cp1252("--json")[0].decode())["centres"][-1]["id"] == "Łódź"
