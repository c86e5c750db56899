"""OSPREY, an invented trial whose exports leave open which column is the centre, and what a status means."""

from datetime import date, timedelta

import numpy as np

MAY, JUNE = date(2025, 5, 31), date(2025, 6, 30)
SILENT = "Ulm"
CENTRES = {
    "France": ["Lyon", "Nice", "Metz", "Caen"],
    "Germany": ["Bonn", "Kiel", "Jena", SILENT],
    "Spain": ["Vigo", "Leon", "Lugo"],
}


def _patients():
    """Each as (day, centre, country). Centres open three weeks apart, and one stops after its first."""
    rng, rows = np.random.default_rng(17), []
    places = [(centre, country) for country, centres in CENTRES.items() for centre in centres]
    for at, place in enumerate(places):
        opens = date(2024, 3, 1) + timedelta(21 * at)
        days = rng.integers(0, (JUNE - opens).days + 1, rng.poisson(0.045 * (JUNE - opens).days))
        rows += [(opens + timedelta(int(day)), *place) for day in ([0] if place[0] == SILENT else [0, *days])]
    return sorted(rows)


PATIENTS = _patients()


def enrolled(day):
    return [row for row in PATIENTS if row[0] <= day]


def export(day):
    """The file of that day, by its name. `Code 7` is its word for a screen failure."""
    lines = [
        f"P{n};{centre};{country};{on};;Randomised" for n, (on, centre, country) in enumerate(enrolled(day))
    ]
    lines += [f"F{n};Lyon;France;;2024-10-01;Code 7" for n in range(day.month)]
    return {
        f"osprey-{day}.csv": "\n".join(
            ["Subject;Haus;Country;Randomisation date;Screening date;Status", *lines]
        )
    }


def document(day):
    """The same as a trial document, made without the importer."""
    rows = enrolled(day)
    return {
        "as_of": str(day),
        "centres": [
            {"id": centre, "country": country} for centre, country in dict.fromkeys(r[1:] for r in rows)
        ],
        "patients": [{"centre": centre, "enrolled_on": str(on)} for on, centre, _ in rows],
    }
