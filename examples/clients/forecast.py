"""From two spreadsheets to a forecast and a chart, over HTTP. Needs httpx."""

import os
import sys
from pathlib import Path

import httpx

EXAMPLES = Path(__file__).parent.parent

service = httpx.Client(
    base_url=os.environ.get("ENROLCAST_URL", "http://127.0.0.1:8000"),
    headers={"X-API-Key": os.environ.get("ENROLCAST_KEY", "")},
    timeout=60,
)


def post(route, **content):
    response = service.post(route, **content)
    if response.is_error:
        sys.exit(response.json()["detail"])
    return response


files = [("files", (name, (EXAMPLES / name).read_bytes())) for name in ("patients.csv", "sites.csv")]
trial = post("/import", files=files, data={"as_of": "2025-06-30"}).json()["trial"]

request = {"trial": trial, "target": 600, "deadline": "2026-05-31"}
forecast = post("/forecast", json=request).json()
print("Most likely", forecast["completion"]["median_on"])
for warning in forecast["warnings"]:
    print("Warning:", warning["message"])

Path("forecast.png").write_bytes(post("/forecast", json=request, headers={"Accept": "image/png"}).content)
