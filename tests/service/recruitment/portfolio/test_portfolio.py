import csv
import io
import json

import pytest

from benchmarks.trials import forecast_request
from enrolcast_service.contract.batch import cut
from enrolcast_service.recruitment import examples
from enrolcast_service.recruitment.portfolio import routes
from enrolcast_service.recruitment.portfolio.schemas import MAX_TRIALS
from tests.server import running_server
from tests.service.jobs.following import finished, submit
from tests.support import answer, refusal, warning_codes

TRIAL = examples.TRIAL_WITH_COUNTS | {"centres": examples.TRIAL_WITH_COUNTS["centres"][:-1]}
JSON = {"Content-Type": "application/json"}


def trial(name, target=120, deadline="2026-06-30", **more):
    document = TRIAL | ({"name": name} if name else {})
    return {"trial": document, "target": target, "deadline": deadline, **more}


MIXED = [
    trial("Safe", target=60),
    trial("Misspelt") | {"dedline": "2026-01-01"},
    trial(None, deadline=None),
    trial("=Late", target=400, breakdown="summary"),
    {"trial": {"name": "Empty", "as_of": "2025-06-30"}, "target": 9},
    trial("Close\n", quantiles=[0.1, 0.9]),
    7,
    trial("Done", target=5),
]


@pytest.fixture(scope="module")
def mixed(client):
    return answer(client.post("/portfolio", json={"trials": MIXED}))


def test_each_trial_gets_what_forecast_gives_it_in_order(client, mixed):
    names = ["Safe", "Misspelt", None, "=Late", "Empty", "Close\n", None, "Done"]
    assert [each["name"] for each in mixed["trials"]] == names
    for place, (request, outcome) in enumerate(zip(MIXED, mixed["trials"], strict=True)):
        alone = client.post("/forecast", json=request if request == 7 else {"breakdown": "none"} | request)
        if place in (1, 4, 6):
            expected = {f"/trials/{place}{pointer}": detail for pointer, detail in refusal(alone).items()}
            assert {each["pointer"]: each["detail"] for each in outcome["error"]["errors"]} == expected
            assert (outcome["error"]["status"], outcome["forecast"]) == (422, None)
        else:
            assert (outcome["forecast"], outcome["error"]) == (answer(alone), None)
    assert [bool(mixed["trials"][place]["forecast"]["centres"]) for place in (0, 3)] == [False, True]
    assert warning_codes(mixed) == {"trials-not-forecast"}
    assert mixed["warnings"][0]["message"].startswith("3 of 8")


def test_the_table_is_ranked_by_the_chance_of_missing_the_deadline(client, mixed):
    table = client.post("/portfolio", json={"trials": MIXED}, headers={"Accept": "text/csv"})
    rows = list(csv.DictReader(io.StringIO(table.text)))
    assert [row["index"] for row in rows] == list("35072146")
    assert [row["rank"] for row in rows] == ["1", "2", "3", "4", "", "", "", ""]
    late = mixed["trials"][3]["forecast"]["completion"]
    assert float(rows[0]["probability_of_missing_deadline"]) == 1 - late["probability_by_deadline"]
    assert (rows[0]["name"], rows[0]["median_on"]) == ("'=Late", late["median_on"])
    assert "Did you mean `deadline`" in rows[5]["error"]


@pytest.mark.parametrize("view", ["ranking", "dates"])
def test_the_charts_have_a_row_for_each_trial_in_the_same_order(client, view):
    request = {"trials": [*MIXED, trial("Safe", target=61)]}
    headers = {"Accept": "application/vnd.vegalite+json"}
    spec = answer(client.post(f"/portfolio?view={view}", json=request, headers=headers))
    labels = [row["trial"] for row in spec["data"]["values"]]
    assert labels[:5] == ["=Late", "Close ", "Safe (trial 9)", "Safe (trial 1)", "Done"]
    assert labels[5:] == ["Trial 3", "Misspelt", "Empty", "Trial 7"]


@pytest.mark.parametrize(
    ("body", "pointer", "words"),
    [
        ('{"trials": []}', "/trials", "1 to 1,000"),
        (json.dumps({"trials": [{}] * (MAX_TRIALS + 1)}), "/trials", "1 to 1,000"),
        ('{"trials": {}}', "/trials", "a list"),
        ("[]", "/trials", "a list"),
        ('{"trails": []}', "/trails", "`trials`"),
        ('{"trials": [{"target": NaN}]}', "", "byte 23"),
        ('{"trials": [{', "", "JSON"),
    ],
    ids=["none", "too many", "no list", "no object", "misspelt", "NaN", "cut short"],
)
def test_a_fault_outside_the_trials_refuses_the_whole(client, body, pointer, words):
    assert words in refusal(client.post("/portfolio", content=body, headers=JSON))[pointer]


def outcomes(*trials):
    batch = routes.split_portfolio(b"\xef\xbb\xbf" + json.dumps({"trials": trials}, indent=1).encode())
    return json.loads(batch.join(map(batch.answer, batch.pieces)))["trials"]


def test_the_most_trials_are_taken():
    assert outcomes(*[{}] * MAX_TRIALS)[-1]["error"]["errors"][0]["pointer"] == "/trials/999/trial"


def test_a_forecast_past_its_share_of_the_response_is_refused_alone(monkeypatch):
    monkeypatch.setattr(routes, "MAX_RESPONSE_BYTES", 2 * 50_000)
    brief, detailed = outcomes(trial("A"), trial("B", breakdown="curves"))
    assert (brief["error"], detailed["error"]["errors"][0]["pointer"]) == (None, "/trials/1/breakdown")


def test_our_own_fault_costs_one_trial_and_is_logged_without_it(monkeypatch, caplog):
    forecast = routes.answer_forecast

    def faulty(request):
        return forecast(request) if request.target == 120 else int(request.trial.name)

    monkeypatch.setattr(routes, "answer_forecast", faulty)
    broken, sound = outcomes(trial("patient-4711", target=99), trial("B"))
    assert (broken["error"]["status"], sound["error"]) == (500, None)
    (record,) = caplog.records
    assert (record.error, "patient-4711" in str(vars(record))) == ("ValueError", False)


def test_pieces_hold_every_item_once_and_end_small():
    items = [b"%d" % n for n in range(200)]
    pieces = cut(items, [0.02] * 200)
    assert [(piece.start + n, item) for piece in pieces for n, item in enumerate(piece.items)] == list(
        enumerate(items)
    )
    assert (len(pieces[0].items) > 5, len(pieces[-1].items)) == (True, 1)


@pytest.mark.slow
def test_the_answer_is_the_same_on_several_cores_and_as_a_job_and_a_long_one_becomes_one():
    request = {"trials": [*MIXED, *(forecast_request(10, 50 + n) for n in range(90))]}
    with running_server(portfolio_cores=2, inline_seconds=3) as server, server.client() as client:
        inline = client.post("/portfolio", json=request)
        assert answer(inline)["trials"] == outcomes(*request["trials"])
        location = submit(client, "/portfolio", request)
        assert finished(client, location)["status"] == "succeeded"
        assert client.get(f"{location}/result").content == inline.content
        assert (
            "missing the deadline"
            in client.get(f"{location}/result", headers={"Accept": "image/svg+xml"}).text
        )
        long = {"trials": [{}] * MAX_TRIALS}
        assert client.post("/portfolio", json=long).status_code == 202
        assert "/trials" in refusal(client.post("/portfolio", json=long, headers={"Accept": "text/csv"}))
