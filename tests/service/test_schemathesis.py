"""Generated requests against the committed OpenAPI file. ENROLCAST_FUZZ_EXAMPLES asks for a longer run."""

import os

import schemathesis
from hypothesis import HealthCheck, Phase, settings

from tests.support import ROOT

config = schemathesis.Config.from_path(ROOT / "schemathesis.toml")
schema = schemathesis.openapi.from_path(ROOT / "openapi/openapi.json", config=config)
schema.config.phases.coverage.enabled = False


@schema.parametrize()
@settings(
    max_examples=int(os.environ.get("ENROLCAST_FUZZ_EXAMPLES", 5)),
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
def test_every_answer_keeps_to_the_description(case, server):
    case.call_and_validate(base_url=server.url, timeout=120)
