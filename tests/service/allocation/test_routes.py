import csv
import io
from xml.etree import ElementTree

import pytest

from enrolcast.allocation.rules import RULES
from enrolcast_service.contract.catalogue import operations
from enrolcast_service.contract.views import CSV, SVG
from tests.support import answer, refusal, warning_codes

OURS = {
    path.rpartition("/")[2]: found for path, found in operations().items() if path.startswith("/allocation/")
}
WINNER, URN = {"name": "play-the-winner"}, {"name": "bai-hu-shen"}


@pytest.fixture
def post(client):
    """Sends a route its example, with changes."""

    def send(route, accept="application/json", view=None, **changes):
        body, params = {**OURS[route].example, **changes}, {"view": view} if view else {}
        return client.post(f"/allocation/{route}", json=body, headers={"Accept": accept}, params=params)

    return send


def counted(*counts):
    return [{"successes": successes, "failures": failures} for successes, failures in counts]


@pytest.mark.parametrize("route", OURS)
def test_the_same_request_gives_the_same_bytes(post, route):
    first = post(route)
    assert answer(first)["method"]["assumptions"]
    assert post(route).content == first.content


@pytest.mark.parametrize(
    ("route", "view"), [(route, view) for route in OURS for view in OURS[route].views.charts]
)
def test_charts_are_drawn(post, route, view):
    arms = [{**arm, "id": f"<arm\x01{index}>"} for index, arm in enumerate(OURS[route].example["arms"])]
    changes = {"waiting": None, "max_patients": 160} if route == "predictive-probability" else {}
    drawing = ElementTree.fromstring(post(route, SVG, view, arms=arms, **changes).text)
    assert any(len(group) for group in drawing.iter() if "role-mark" in group.get("class", ""))


@pytest.mark.parametrize(
    ("route", "view"), [(route, view) for route in OURS for view in OURS[route].views.tables]
)
def test_tables_are_rectangular(post, route, view):
    header, *rows = csv.reader(io.StringIO(post(route, CSV, view).text))
    assert {len(row) for row in rows} == {len(header)}


def test_inference_needs_only_counts(client):
    result = answer(client.post("/allocation/inference", json={"arms": counted((74, 20), (35, 21))}))
    ends = [result[name][end] for name in ("difference", "ratio", "odds_ratio") for end in ("lower", "upper")]
    assert ends == pytest.approx([0.0133, 0.3118, 1.0185, 1.6155, 1.0695, 4.6347], abs=5e-5)
    assert (result["conditional_test"], result["warnings"]) == (None, [])


def test_the_conditional_test_needs_immediate_responses(post):
    assert answer(post("inference"))["conditional_test"]["p_including"] == pytest.approx(0.0935, abs=5e-5)
    late = answer(post("inference", arms=counted((9, 1), (9, 8)), delayed_responses=True))
    assert late["conditional_test"] is None


def test_each_arm_can_have_its_own_prior(post):
    priors = [{"a": 1, "b": 1}, {"a": 9, "b": 1}, {"a": 2, "b": 6}]
    result = answer(post("inference", arms=counted((1, 1), (0, 0), (2, 0)), prior=priors, rule=None))
    assert [arm["success_rate"]["estimate"] for arm in result["arms"]] == pytest.approx([0.5, 0.9, 0.4])
    assert (result["difference"], warning_codes(result)) == (None, {"arm_without_responses"})


def test_zero_counts_give_nulls_with_warnings(post):
    result = answer(post("inference", arms=counted((9, 2), (0, 2))))
    assert result["conditional_test"]["ratio"]["upper"] is result["asymptotic"]["ratio"]["upper"] is None
    assert warning_codes(result) == {"few_responses", "no_asymptotic_interval", "unbounded_interval"}


@pytest.mark.parametrize("name", [rule.name for rule in RULES])
def test_a_trial_run_from_its_state_equals_one_run_from_its_history(post, name):
    arms = [{"id": "A"}, {"id": "B"}, {"id": 3}]
    history, carried = [], {"arms": arms, "history": []}
    for outcome in ("success", "pending", "failure", "failure", "success", "pending", "success", "failure"):
        result = answer(post("next-patient", rule={"name": name}, **carried))
        history.append({**result["draw"], "outcome": outcome})
        carried = {**result["state"], "history": history[-1:]}
    whole = answer(post("next-patient", rule={"name": name}, arms=arms, history=history))
    assert whole == answer(post("next-patient", rule={"name": name}, **carried))
    assert whole["patient_number"] == 9


def test_the_next_arm_is_worked_out_where_the_counts_settle_it(client):
    body = {"rule": WINNER, "arms": counted((68, 20), (41, 21))}
    result = answer(client.post("/allocation/next-patient", json=body))
    assert ([arm["probability"] for arm in result["arms"]], result["draw"]["arm"]) == ([1, 0], "1")
    assert warning_codes(result) == {"immediate_responses_assumed", "default_seed"}


def test_comparison_says_which_rules_are_exact(post):
    result = answer(post("compare"))
    assert [rule["exact"] for rule in result["rules"]] == [True, True, False, True]
    assert result["rules"][0]["arms"][0]["share"]["estimate"] == pytest.approx(0.661, abs=5e-4)
    assert result["monte_carlo"]["simulations"] == 10_000


def test_comparison_with_delays_and_equal_rates(post):
    rules = [{"name": "list"}, {"name": "list"}, {"name": "equal", "per_block": 1}]
    delay = {"days_between_patients": 2, "response_days": [1, 5, 9]}
    result = answer(post("compare", arms=[{"success_rate": 0.5}] * 3, patients=30, rules=rules, delay=delay))
    assert [rule["rule"] for rule in result["rules"]] == ["list", "list #2", "equal (per_block 1)"]
    assert list(result["rules"][2]["arms"][0]["share"].values()) == pytest.approx([1 / 3] * 3)
    assert warning_codes(result) == {"equal_rates", "unequal_delays"}


def test_outcomes_can_be_listed(post):
    outcomes = answer(post("sampling-distribution", patients=1, include_outcomes=True))["outcomes"]
    assert sorted(outcome["probability"] for outcome in outcomes) == pytest.approx([0.1, 0.2, 0.3, 0.4])


def entries(*steps):
    return [{"arm": "new", "outcome": "success", **step} for step in steps]


@pytest.mark.parametrize(
    ("route", "changes", "pointer", "words"),
    [
        ("inference", {"arms": counted((9, 1), (9, 8))}, "/arms", "cannot have produced"),
        ("inference", {"rule": {"name": "equal", "per_block": 2}}, "/arms", "too uneven"),
        ("inference", {"arms": counted((100_001, 1), (9, 1))}, "/arms/0/successes", "100000"),
        ("inference", {"prior": [{"a": 1, "b": 1}]}, "/prior", "list of 2"),
        ("inference", {"rule": None, "null_ratio": 2}, "/null_ratio", "conditional test"),
        ("next-patient", {"arms": [{"id": "2"}, {}]}, "/arms/1/id", "Two arms"),
        ("next-patient", {"history": entries({"arm": "old"})}, "/history/0/arm", "new, standard"),
        ("next-patient", {"history": entries({"late": True})}, "/history/0/late", "pending"),
        ("next-patient", {"rule": WINNER}, "/history/1/arm", "could not"),
        ("next-patient", {"rule": {"name": "drop-the-loser"}}, "/history/0/immigration_draws", "Give"),
        (
            "next-patient",
            {"history": entries({"immigration_draws": 1})},
            "/history/0/immigration_draws",
            "leave",
        ),
        (
            "next-patient",
            {"rule": URN, "arms": counted((1, 1), (0, 0)), "history": []},
            "/arms/0/weight",
            "history",
        ),
        (
            "next-patient",
            {"rule": URN, "arms": [{"failures": 1, "weight": 5}, {"weight": 2}], "history": []},
            "/arms",
            "add up to 3",
        ),
        (
            "next-patient",
            {"rule": WINNER, "arms": counted((4, 2), (3, 2)), "history": []},
            "/waiting",
            "latest",
        ),
        ("next-patient", {"rule": WINNER, "waiting": entries({})}, "/waiting", "More responses"),
        (
            "next-patient",
            {"rule": {"name": "wei-urn", "initial_ball": 2}},
            "/rule/initial_ball",
            "initial_balls",
        ),
        (
            "next-patient",
            {"rule": {"name": "randomised-play-the-winner", "loser_balls": 2}},
            "/rule/loser_balls",
            "worse",
        ),
        ("compare", {"patients": 5001}, "/patients", "5000"),
        ("compare", {"patients": 5000, "simulations": 10_000_000}, "/simulations", "limit is 60"),
        (
            "compare",
            {"delay": {"days_between_patients": 1, "response_days": [1]}},
            "/delay/response_days",
            "each",
        ),
        ("predictive-probability", {"max_patients": 149}, "/max_patients", "already has 150"),
        ("predictive-probability", {"max_patients": 5151}, "/max_patients", "5,000"),
        ("predictive-probability", {"contrast": "ratio", "margin": 0}, "/margin", "above 0"),
        ("sampling-distribution", {"patients": 201, "include_outcomes": True}, "/include_outcomes", "200"),
    ],
)
def test_refusals_point_at_the_field(post, route, changes, pointer, words):
    assert words in refusal(post(route, **changes))[pointer]


def test_known_rates_split_a_failure_and_must_fit_the_arms(post):
    rule = {"name": "bai-hu-shen", "known_rates": [0.5, 0.2, 0.6]}
    asked = {"rule": rule, "arms": [{}, {}, {}], "history": [{"arm": "1", "outcome": "failure"}]}
    chances = [arm["probability"] for arm in answer(post("next-patient", **asked))["arms"]]
    assert chances == pytest.approx([1 / 4, 1.25 / 4, 1.75 / 4])
    for route in ("next-patient", "inference", "sample-size"):
        assert list(refusal(post(route, rule=rule))) == ["/rule/known_rates"]
    assert list(refusal(post("compare", rules=[WINNER, rule]))) == ["/rules/1/known_rates"]
    assert list(refusal(post("inference", rule=rule | {"known_rates": [0.5, 1]}))) == ["/rule/known_rates/1"]


def test_the_designs_own_prior_moves_the_posterior_a_little_and_needs_its_design(post):
    usual, own = (answer(post("inference", design_prior=asked)) for asked in (False, True))
    assert 0.0005 < usual["difference"]["estimate"] - own["difference"]["estimate"] < 0.005
    assert (own["conditional_test"], own["asymptotic"]) == (usual["conditional_test"], usual["asymptotic"])
    for changes, pointer in (
        ({"rule": None}, "/design_prior"),
        ({"delayed_responses": True}, "/design_prior"),
        ({"arms": counted((0, 0), (0, 0))}, "/design_prior"),
        ({"prior": {"a": 1, "b": 1}}, "/prior"),
    ):
        assert list(refusal(post("inference", design_prior=True, **changes))) == [pointer]
