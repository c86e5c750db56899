"""The promise of /import: its trial, as sent, passes the checks of the recruitment routes."""

import json

from enrolcast_service.contract.parsing import parse
from enrolcast_service.recruitment.convert import to_fitted, to_trial
from enrolcast_service.recruitment.plan_points import plan_series
from enrolcast_service.recruitment.requests import FitRequest


def accept(result):
    sent = json.loads(result.model_dump_json())["trial"]
    assert None not in [
        value
        for row in [sent, *sent["centres"], *sent.get("patients", []), *sent.get("periods", [])]
        for value in row.values()
    ]
    parts = dict(result.report.reconciliation, line=0)
    assert min(parts.values()) >= 0
    assert 2 * parts["rows_read"] == sum(parts.values())
    if sent.keys().isdisjoint(("periods", "further_centres")) and not sent["centres"]:
        assert sent["plan"]
        return
    plan_series(result.trial)
    # The prior stands in for data where nobody is enrolled yet.
    model = {"rates": "constant", "prior": {"rate_per_month": 1}}
    request = parse(FitRequest, json.dumps({"trial": sent, "model": model}))
    assert to_trial(request.trial).enrolled.sum() == result.report.totals.enrolled
    to_fitted(request)
