"""The limits that routes share. docs/api.md states them."""

from datetime import date

MAX_BODY_BYTES = 64 * 1024 * 1024
MAX_CENTRES = 20_000
MAX_PATIENT_ROWS = 500_000
MAX_PAUSES = 200_000
MAX_PATIENTS = 10_000_000
MAX_DATES = 1_000
MAX_QUANTILES = 25
MAX_ID_LENGTH = 200
EARLIEST_DATE = date(1900, 1, 1)
LATEST_DATE = date(2299, 12, 31)
