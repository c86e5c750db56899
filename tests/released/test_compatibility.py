import copy
import gzip
import json

import pytest

from tests.released.contract import breaks, outline
from tests.released.record import FOLDER
from tests.released.surface import still_callable, surface
from tests.support import ROOT, answer

RELEASES = sorted(path.parent for path in FOLDER.glob("*/requests.json"))
CURRENT = json.loads((ROOT / "openapi/openapi.json").read_text())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def test_a_release_is_recorded():
    assert RELEASES


@each_release
def test_the_http_contract_has_only_grown(release):
    released = json.loads(gzip.decompress((release / "openapi.json.gz").read_bytes()))
    assert list(breaks(released, CURRENT)) == []


@each_release
def test_recorded_requests_are_still_answered_in_full(client, release):
    for call in json.loads((release / "requests.json").read_text()):
        response = answer(client.post(call["path"], json=call["request"]))
        assert set(call["answered"]) - outline(response) == set(), call["path"]


@each_release
def test_names_flags_and_settings_still_work(release):
    now, released = surface(), json.loads((release / "surface.json").read_text())
    assert [name for name, was in released if name not in now or not still_callable(was, now[name])] == []


@pytest.mark.parametrize(
    ("model", "change", "words"),
    [
        ("ForecastRequest", lambda s: s["properties"].pop("deadline"), "deadline is gone"),
        ("ForecastRequest", lambda s: s["required"].append("deadline"), "now required"),
        ("ForecastRequest", lambda s: s["properties"]["target"].update(maximum=9), "tighter maximum"),
        ("ForecastRequest", lambda s: s["properties"]["breakdown"]["enum"].pop(), "fewer values"),
        ("ForecastRequest", lambda s: s["properties"]["level"].update(default=0.8), "new default"),
        ("RatePrior", lambda s: s["properties"]["within_factor"].update(type="integer"), "is integer"),
        ("CurvePoint", lambda s: s["properties"].pop("mean"), "curve[].mean is gone"),
        ("CurvePoint", lambda s: s["required"].remove("mean"), "no longer required"),
        ("CountQuantile", lambda s: s["properties"].update(value={"anyOf": [{"type": "null"}]}), "is null"),
    ],
)
def test_a_break_is_noticed(model, change, words):
    changed = copy.deepcopy(CURRENT)
    change(changed["components"]["schemas"][model])
    only = {"paths": {"/forecast": CURRENT["paths"]["/forecast"]}}
    assert any(words in found for found in breaks(CURRENT | only, changed))


def test_growth_is_no_break():
    grown = copy.deepcopy(CURRENT)
    schemas = grown["components"]["schemas"]
    schemas["ForecastRequest"]["properties"]["note"] = schemas["CurvePoint"]["properties"]["sd"] = {}
    del schemas["ForecastRequest"]["properties"]["target"]["maximum"]
    assert list(breaks(CURRENT, grown)) == []


@pytest.mark.parametrize(
    ("new", "works"),
    [
        (["a", "b?", "c?"], True),
        (["a?", "b?"], True),
        (["a", "b"], False),
        (["b?", "a"], False),
        (["a", "*b?"], False),
    ],
)
def test_a_changed_signature_is_judged_by_old_calls(new, works):
    assert still_callable(["a", "b?"], new) == works
