"""The promise of /import: its trial, as sent, passes the checks of the recruitment routes."""

import json

from enrolcast_service.contract.parsing import parse
from enrolcast_service.recruitment.convert import to_fitted, to_trial
from enrolcast_service.recruitment.requests import FitRequest


def accept(result):
    sent = json.loads(result.model_dump_json())["trial"]
    assert None not in [
        value for row in [sent, *sent["centres"], *sent.get("patients", [])] for value in row.values()
    ]
    # The prior stands in for data where nobody is enrolled yet.
    model = {"rates": "constant", "prior": {"rate_per_month": 1}}
    request = parse(FitRequest, json.dumps({"trial": sent, "model": model}))
    assert to_trial(request.trial).enrolled.sum() == result.report.totals.enrolled
    to_fitted(request)
