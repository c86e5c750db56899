"""What is planned: centres' targets, promises and openings, and the curve."""

import pytest

from tests.service.ingest.importing import imported, noted


def test_a_site_list_gives_targets_promises_and_planned_openings():
    sites = (
        "Site,Country,Status,Planned activation,Actual activation,Recruitment target,Expected patients/week\n"
        "A,FR,Open,2024-12-01,2025-01-02,20,0.5\nB,FR,In set-up,2025-02-01,,12,\nC,ES,Contracting,,,TBC,\n"
    )
    result = imported("Site,Randomised\nA,2025-01-20\n", sites)
    assert result["trial"]["centres"] == [
        {
            "id": "A",
            "country": "FR",
            "opened_on": "2025-01-02",
            "planned_on": "2024-12-01",
            "target": 20,
            "expected_rate_per_month": pytest.approx(0.5 * 365.25 / 84),
        },
        {"id": "B", "country": "FR", "planned_on": "2025-02-01", "target": 12},
    ]
    assert result["trial"]["further_centres"] == [{"count": 1, "country": "ES"}]
    assert noted(result, "adjusted") == {"unreadable_plan": [4], "opening_unknown": [4]}


def test_an_opening_after_as_of_is_hindsight_and_gives_way_to_the_plan():
    rows = "Site,Randomised\nA,2025-01-20\nB,2025-06-01\nC,2025-06-02\n"
    result = imported(
        rows, "Site,Planned opening,Opened\nA,,2025-01-02\nB,2025-03-01,2025-05-01\nC,,2025-05-02\n"
    )
    assert result["trial"]["centres"][1:] == [
        {"id": "B", "planned_on": "2025-03-01"},
        {"id": "C", "opened_on": "2025-05-02"},
    ]
    assert noted(result, "adjusted") == {"opened_after_as_of": [4]}
    undated = imported(rows, "Site\nA\nB\nC\n")["trial"]
    assert (undated["centres"], undated["further_centres"]) == ([{"id": "A"}], [{"count": 2}])


@pytest.mark.parametrize(
    "sheet",
    [
        "Month,Planned patients\nJan 2025,10\nFeb 2025,5\nMar 2025,15\n",
        "Month,Cumulative target\n2025-01,10\n2025-02,15\n2025-03,30\n",
        "Date,Plan\n2024-12-31,0\n2025-01-31,10\n2025-02-28,15\n2025-03-31,30\n",
        "Measure,Jan-25,Feb-25,Mar-25\nPlanned,10,5,15\n",
    ],
)
def test_a_plan_on_its_own(sheet):
    result = imported(sheet, as_of=None)
    assert [(each["date"], each["enrolled"]) for each in result["trial"]["plan"]] == [
        ("2024-12-31", 0), ("2025-01-31", 10), ("2025-02-28", 15), ("2025-03-31", 30),
    ]  # fmt: skip
    assert result["report"]["tables"][0]["kind"] == "plan"


def test_a_plan_by_country_adds_up_to_the_trial_s():
    plan = (
        "Country,Date,Cumulative planned,Planned sites\nFR,2025-01-31,4,1\nFR,2025-03-31,10,2\n"
        "Spain,2025-01-31,0,0\nSpain,2025-03-31,5,3\n"
    )
    trial = imported("Site,Country,Randomised\nA,France,2025-01-20\nB,Spain,2025-02-02\n", plan)["trial"]
    assert [each for each in trial["plan"] if each["date"] == "2025-03-31"] == [
        {"date": "2025-03-31", "enrolled": 15, "centres": 5},
        {"date": "2025-03-31", "country": "France", "enrolled": 10, "centres": 2},
        {"date": "2025-03-31", "country": "Spain", "enrolled": 5, "centres": 3},
    ]
