"""Writes the invented example trial: 40 centres whose rates slowly fade, and 8 more planned."""

import csv
import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np

AS_OF = date(2025, 6, 30)
FOLDER = Path(__file__).parent
COUNTRIES = {"FR": 10, "DE": 9, "ES": 8, "IT": 7, "PL": 6}
PLANNED = {"GB": ("2025-08-01", "2025-11-30"), "NL": ("2025-09-15", "2026-01-31")}


def on(day: float) -> str:
    return str(AS_OF + timedelta(int(day)))


def write_csv(name: str, rows: list[dict[str, str]]) -> None:
    with (FOLDER / name).open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def one_row_a_line(document: dict[str, object]) -> str:
    return (
        json.dumps(document)
        .replace('{"id"', '\n  {"id"')
        .replace('{"centre"', '\n  {"centre"')
        .replace(" \n", "\n")
        + "\n"
    )


def main() -> None:
    rng = np.random.default_rng(7)
    centres, patients = [], []
    for start, (country, size) in zip((-420, -390, -340, -280, -200), COUNTRIES.items(), strict=True):
        for number, opens in enumerate(np.sort(rng.integers(start, start + 150, size)), 1):
            name = f"{country}-{number:02}"
            centres.append({"id": name, "country": country, "opened_on": on(opens)})
            days = np.arange(opens, 1)
            counts = rng.poisson(rng.gamma(1.8, 0.021) * np.exp(-(days - opens) / 900))
            patients += [{"centre": name, "enrolled_on": on(day)} for day in np.repeat(days, counts)]
    patients.sort(key=lambda row: row["enrolled_on"])
    planned = [
        {
            "id": f"{country}-{number:02}",
            "country": country,
            "opening_window": {"earliest": first, "latest": last},
        }
        for country, (first, last) in PLANNED.items()
        for number in range(1, 5)
    ]
    trial = {"as_of": str(AS_OF), "centres": centres + planned, "patients": patients}
    (FOLDER / "trial.json").write_text(one_row_a_line(trial))
    (FOLDER / "forecast.json").write_text(
        one_row_a_line({"target": 600, "deadline": "2026-05-31", "trial": trial})
    )
    write_csv("patients.csv", [{"subject": f"S{n:04}", **row} for n, row in enumerate(patients, 1)])
    sites = [
        {"centre": row["id"], "country": row["country"], "opened_on": row["opened_on"]} for row in centres
    ]
    for row, weeks in zip(planned, (6, 10, 14, 19, 13, 17, 22, 28), strict=True):
        sites.append({"centre": row["id"], "country": row["country"], "opened_on": on(7 * weeks)})
    write_csv("sites.csv", sites)


if __name__ == "__main__":
    main()
