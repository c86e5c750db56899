import gzip
import json

from tests.support import ROOT, answer, refusal, warning_codes

PATIENTS = b"Site,Patient,Initials,Randomised\n007,1,AB,2025-01-14\n012,2,CD,2025-02-03\n"
TRIAL = {
    "centres_complete": False,
    "as_of": "2025-03-01",
    "centres": [{"id": "007"}, {"id": "012"}],
    "patients": [
        {"centre": "007", "enrolled_on": "2025-01-14"},
        {"centre": "012", "enrolled_on": "2025-02-03"},
    ],
}


def post(client, *contents, path="/import", **fields):
    files = [("files", (f"{number}.csv", content)) for number, content in enumerate(contents)]
    return client.post(path, files=files, data=fields)


def test_a_patient_list_becomes_a_trial_without_nulls_or_other_columns(client):
    first, second = (post(client, PATIENTS, as_of="2025-03-01") for _ in range(2))
    assert answer(first)["trial"] == TRIAL
    assert first.json()["warnings"] == []
    assert first.content == second.content
    assert "AB" not in first.text


def test_the_example_files_give_a_trial_that_forecast_takes_as_it_is(client):
    contents = [(ROOT / "examples" / name).read_bytes() for name in ("patients.csv", "sites.csv")]
    known = json.loads((ROOT / "examples/trial.json").read_text())
    trial = answer(post(client, *contents, as_of=known["as_of"]))["trial"]
    assert trial["patients"] == known["patients"]
    assert "completion" in answer(client.post("/forecast", json={"trial": trial, "target": 600}))


def test_without_as_of_the_latest_date_is_taken_with_a_warning(client):
    result = answer(post(client, PATIENTS, as_of="", mapping=" "))
    assert result["trial"]["as_of"] == "2025-02-03"
    assert warning_codes(result) == {"as_of_assumed"}


def test_a_packed_file_is_answered_and_refused_from_a_child_process(client):
    assert answer(post(client, gzip.compress(PATIENTS), as_of="2025-03-01"))["trial"] == TRIAL
    errors = refusal(post(client, PATIENTS, gzip.compress(PATIENTS)[:-9]))
    assert errors["/files/1"].startswith("1.csv: the file is damaged")


def test_columns_are_listed_for_a_form_when_the_files_make_no_trial_yet(client):
    content = PATIENTS.replace(b"Site", b"Where").replace(b"Randomised", b"When")
    assert "“Where”, “Patient”" in refusal(post(client, content))["/mapping"]
    found = answer(post(client, content, path="/import/columns"))
    (table,) = found["tables"]
    assert [column["name"] for column in table["columns"]] == ["Where", "Patient", "Initials", "When"]
    assert {"centre", "enrolled_on"} <= {role["name"] for role in found["roles"]}
    mapping = json.dumps({table["name"]: {"centre": "Where", "enrolled_on": "When"}})
    assert answer(post(client, content, mapping=mapping, as_of="2025-03-01"))["trial"] == TRIAL


def test_a_mapping_may_be_sent_as_a_file(client):
    files = [("files", ("a.csv", PATIENTS)), ("mapping", ("map.json", b'{"centre": "Patient"}'))]
    assert answer(client.post("/import", files=files))["trial"]["centres"] == [{"id": "1"}, {"id": "2"}]


def test_faults_in_the_form_point_at_their_field(client):
    assert "Did you mean `as_of`?" in refusal(post(client, PATIENTS, asof="2025-03-01"))["/asof"]
    assert refusal(post(client, PATIENTS, as_of="1/3/2025")).keys() == {"/as_of"}
    assert refusal(post(client, PATIENTS, as_of=["2025-03-01", "2025-03-02"])).keys() == {"/as_of"}
    assert refusal(post(client, PATIENTS, mapping="centre=Site")).keys() == {"/mapping"}
    assert refusal(post(client, PATIENTS, mapping="[" * 5000)).keys() == {"/mapping"}
    assert "`files`" in refusal(client.post("/import", files={"file": ("a.csv", PATIENTS)}))["/file"]
    assert refusal(client.post("/import", files={"as_of": (None, "2025-03-01")})).keys() == {"/files"}


def test_other_bodies_are_refused_as_problems(client):
    assert client.post("/import", json={}).status_code == 415
    broken = client.post("/import", content=b"x", headers={"Content-Type": "multipart/form-data; boundary=b"})
    assert (broken.status_code, broken.headers["content-type"]) == (400, "application/problem+json")


def test_a_question_comes_with_the_refusal_from_a_thread_and_from_a_child_process(client):
    content = b"Site,Randomised\nA,04/02/2025\nA,05/01/2025\n"
    for sent in (content, gzip.compress(content)):
        response = post(client, sent, as_of="2025-06-01")
        assert refusal(response).keys() == {"/date_order"}
        (asked,) = response.json()["questions"]
        result = answer(post(client, sent, as_of="2025-06-01", **asked["options"][1]["fields"]))
        assert result["trial"]["patients"][0]["enrolled_on"] == "2025-04-02"
