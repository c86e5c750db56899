"""A few seconds of the load that `python -m benchmarks.speed.load` keeps up for a minute."""

import pytest

from benchmarks.speed.load import Callers, apply_load, mixed_load
from benchmarks.trials import forecast_request
from tests.server import eventually, running_server


@pytest.mark.slow
def test_mixed_load_and_overload_bring_only_answers_and_deliberate_refusals():
    with running_server(threads=1) as server:
        groups, _ = mixed_load(server, seconds=1, rounds=1, centres=50)
        crowd = Callers("More than one thread may keep waiting", 40, "/forecast", forecast_request())
        probe = Callers("/healthz", 1, "/healthz", pause=0.02)
        eventually(lambda: apply_load(server, [probe, crowd], seconds=0.5) and "refused" in crowd.outcomes)
        assert [event for event in server.events() if event["level"] == "ERROR"] == []
    for group in groups:
        assert set(group.outcomes) <= {"ok", "refused"}, group.name
    small = groups[0]
    assert set(small.outcomes) == set(probe.outcomes) == {"ok"}
    assert set(crowd.outcomes) == {"ok", "refused"}
