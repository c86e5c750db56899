#!/bin/sh
# From two spreadsheets to a forecast, a chart and a report. Needs curl 7.76 or later, and jq.
set -eu
service=${ENROLCAST_URL:-http://127.0.0.1:8000}
examples=$(dirname "$0")/..

call() {
  route=$1
  shift
  curl --silent --show-error --fail-with-body -H "X-API-Key: ${ENROLCAST_KEY:-}" "$service$route" "$@"
}

forecast() {
  call /forecast -H 'Content-Type: application/json' --data-binary @request.json "$@"
}

call /import -F "files=@$examples/patients.csv" -F "files=@$examples/sites.csv" -F as_of=2025-06-30 -o import.json
jq '{trial, target: 600, deadline: "2026-05-31"}' import.json > request.json

forecast -o forecast.json
forecast -H 'Accept: image/png' -o forecast.png
forecast -H 'Accept: text/html' -o forecast.html
jq -r '"Most likely \(.completion.median_on)", "Warning: \(.warnings[].message)"' forecast.json
