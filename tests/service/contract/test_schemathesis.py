"""Generated requests against the committed OpenAPI file. ENROLCAST_FUZZ_EXAMPLES asks for a longer run."""

import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, settings

from tests.support import ROOT

config = schemathesis.Config.from_path(ROOT / "schemathesis.toml")
schema = schemathesis.openapi.from_path(ROOT / "openapi/openapi.json", config=config)
schema.config.phases.coverage.enabled = False


def answers_keep_to_the_description(operation_id):
    @pytest.mark.slow
    @schema.include(operation_id=operation_id).parametrize()
    @settings(
        max_examples=int(os.environ.get("ENROLCAST_FUZZ_EXAMPLES", 5)),
        phases=[Phase.explicit, Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    def test(case, server):
        case.call_and_validate(base_url=server.url, timeout=120)

    return test


# A function each: schemathesis gives the cases of one function the same id, and xdist would run only one.
for methods in schema.raw_schema["paths"].values():
    for operation in methods.values():
        name = operation["operationId"]
        globals()[f"test_{name}_keeps_to_its_description"] = answers_keep_to_the_description(name)
