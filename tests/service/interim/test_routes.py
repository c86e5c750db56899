import csv
import io

import pytest

from enrolcast_service.contract.catalogue import operations
from enrolcast_service.contract.views import VEGA_LITE
from tests.support import answer, refusal, warning_codes

CONTROL = {"successes": 5, "patients": 12}
TWO_ARMS = {"null_rate": None, "control": {**CONTROL, "max_patients": 20}}
ADAPTIVE = {
    "null_rate": None,
    "max_patients": None,
    "control": CONTROL,
    "randomisation": {},
    "max_total_patients": 60,
}
TWO_ARM_LOOKS = {
    "null_rate": None,
    "control_rate": 0.2,
    "looks": [{"patients": n, "control_patients": n} for n in (15, 30)],
}
ALL_SUCCEED = {"successes": 40, "control": {"successes": 40, "patients": 40}}


@pytest.fixture
def post(client):
    """Posts a route's example with some fields changed."""

    def send(route, changes=(), accept="application/json", **query):
        path = f"/interim/{route}"
        body = {**operations()[path].example, **dict(changes)}
        return client.post(path, json=body, headers={"Accept": accept}, params=query)

    return send


@pytest.mark.parametrize(
    ("route", "changes", "decision"),
    [
        ("predictive-probability", {"futility_threshold": None}, None),
        ("predictive-probability", {"futility_threshold": 0.6}, "futility"),
        ("predictive-probability", {"efficacy_threshold": 0.5}, "efficacy"),
        ("predictive-probability", {"patients": 40, "successes": 28}, "efficacy"),
        ("predictive-probability", {"patients": 40, "successes": 27, "futility_threshold": 0}, "futility"),
        ("predictive-probability", {**ADAPTIVE, "max_total_patients": 35}, "efficacy"),
        ("posterior-probability", {}, "continue"),
        ("posterior-probability", {"successes": 18}, "efficacy"),
        ("posterior-probability", {"successes": 4}, "futility"),
    ],
)
def test_the_decision_follows_the_thresholds(post, route, changes, decision):
    assert answer(post(route, changes))["decision"] == decision


def test_adaptive_randomisation_without_tuning_predicts_as_equal_arms_do(post):
    randomisation = {"tuning": 0, "future_split": "expected"}
    adaptive = answer(
        post("predictive-probability", {**ADAPTIVE, "randomisation": randomisation, "max_total_patients": 51})
    )
    fixed = answer(post("predictive-probability", {**TWO_ARMS, "max_patients": 31}))
    assert adaptive["predictive_probability"] == pytest.approx(fixed["predictive_probability"])
    assert (adaptive["allocation_probability"], fixed["allocation_probability"]) == (0.5, None)
    assert fixed["control_rate"]["estimate"] == pytest.approx(5.5 / 13)


def test_a_looks_thresholds_replace_the_designs(post):
    looks = [{"patients": 10, "futility_threshold": 0}, {"patients": 20, "efficacy_threshold": 1}, 25.0, 36]
    stops = {(row["look"], row["decision"]) for row in answer(post("design", {"looks": looks}))["boundaries"]}
    assert stops == {
        (1, "efficacy"),
        (2, "futility"),
        *((n, end) for n in (3, 4) for end in ("efficacy", "futility")),
    }
    looks = [{"total_patients": 20, "efficacy_threshold": 1}, 40, 60]
    first, second, _ = answer(post("adaptive-design", {"looks": looks, "rates": []}))["looks"]
    assert first["efficacy_under_alternative"] == 0 < second["efficacy_under_alternative"]


def test_calibrated_thresholds_give_the_design_what_was_asked(post):
    best = answer(post("calibrate"))["best"]
    design = answer(
        post("design", {name: value for name, value in best.items() if name.endswith("_threshold")})
    )
    assert design["type_one_error"] == pytest.approx(best["type_one_error"])
    assert design["type_one_error"] <= 0.1
    assert design["power"] >= 0.85
    assert sum(look["efficacy_under_alternative"] for look in design["looks"]) == pytest.approx(
        design["power"]
    )


def test_the_method_says_what_was_defaulted(post):
    changes = {**TWO_ARM_LOOKS, "margin": 0.05}
    used = {
        each["name"]: (each["value"], each["source"])
        for each in answer(post("design", changes))["method"]["assumptions"]
    }
    assert used["control_prior"] == ({"a": 0.5, "b": 0.5}, "defaulted")
    assert used["rate_under_null"] == (0.25, "defaulted")
    assert used["control_rate"] == (0.2, "given")


@pytest.mark.parametrize(
    ("route", "changes", "code"),
    [
        ("posterior-probability", {"control": CONTROL}, "prior_outweighs_data"),
        ("design", {"looks": [1], "posterior_threshold": 0.9999}, "cannot_succeed"),
        (
            "design",
            {**TWO_ARM_LOOKS, "control_prior": {"a": 20, "b": 80}},
            "type_one_error_depends_on_control_rate",
        ),
        ("calibrate", {"min_power": 0.999}, "constraints_not_met"),
        ("adaptive-calibrate", {"simulations": 100}, "within_simulation_error"),
        ("equivalence", {"successes": 38}, "few_outcomes"),
        ("binomial-test", {"successes": 2, "patients": 2}, "cannot_reject"),
        ("expected-power", {"effect_prior": {"kind": "normal", "mean": 0.1, "sd": 1}}, "power_out_of_reach"),
    ],
)
def test_warnings(post, route, changes, code):
    assert code in warning_codes(answer(post(route, changes)))


@pytest.mark.parametrize(
    ("route", "changes", "pointer"),
    [
        ("predictive-probability", {"successes": 24}, "/successes"),
        ("predictive-probability", {"max_patients": 22}, "/max_patients"),
        ("predictive-probability", {"max_patients": 30_000}, "/max_patients"),
        ("predictive-probability", {"max_patients": None}, "/max_patients"),
        ("predictive-probability", {"null_rate": None}, "/null_rate"),
        ("predictive-probability", {"control": CONTROL}, "/null_rate"),
        ("predictive-probability", {"margin": 0.4}, "/margin"),
        ("predictive-probability", {"hypothesis": "non-inferiority"}, "/margin"),
        ("predictive-probability", {"efficacy_threshold": 0.05}, "/futility_threshold"),
        ("predictive-probability", {**TWO_ARMS, "control": CONTROL}, "/control/max_patients"),
        ("predictive-probability", {**TWO_ARMS, "max_total_patients": 60}, "/max_total_patients"),
        ("predictive-probability", {**ADAPTIVE, "max_patients": 40}, "/max_patients"),
        ("predictive-probability", {**ADAPTIVE, "max_total_patients": 500}, "/max_total_patients"),
        ("posterior-probability", {"control": {"successes": 3, "patients": 2}}, "/control/successes"),
        ("design", {"looks": [10, 10]}, "/looks/1"),
        ("design", {"looks": [10, 2001]}, "/looks/1"),
        ("design", {"looks": [10, "20"]}, "/looks/1"),
        ("design", {"looks": [{"patient": 10, "patients": 10}]}, "/looks/0/patient"),
        ("design", {"looks": [10, {"patients": 20, "futility_threshold": 0.1}]}, "/looks/1"),
        ("design", {"looks": [{"patients": 10, "efficacy_threshold": 0.01}, 20]}, "/looks/0"),
        ("design", {"rate_under_alternative": 0.1}, "/rate_under_alternative"),
        ("design", {"control_rate": 0.3}, "/control_rate"),
        ("design", {**TWO_ARM_LOOKS, "control_rate": None}, "/control_rate"),
        ("design", {**TWO_ARM_LOOKS, "looks": [{"patients": 5, "control_patients": 5}, 20]}, "/looks/1"),
        (
            "design",
            {**TWO_ARM_LOOKS, "looks": [{"patients": n, "control_patients": n} for n in range(1, 400)]},
            "/looks",
        ),
        ("calibrate", {"looks": list(range(1, 2001))}, "/posterior_thresholds"),
        ("adaptive-design", {"looks": [200, 401]}, "/looks"),
        ("adaptive-design", {"equal_patients": 22}, "/equal_patients"),
        ("adaptive-boundaries", {"max_total_patients": 30}, "/looks/1"),
        ("non-inferiority", {"successes": 0, "patients": 0}, "/patients"),
        ("equivalence", ALL_SUCCEED, "/variance"),
        ("bonferroni", {"looks": 2}, "/weights"),
        ("sample-size", {"design": {"kind": "two-means", "effect_size": 1e-9}}, "/design"),
        ("sample-size", {"power": 0.01}, "/power"),
        (
            "expected-power",
            {"effect_prior": {"kind": "uniform", "lower": 1, "upper": 0}},
            "/effect_prior/upper",
        ),
    ],
)
def test_refusals_point_at_the_field(post, route, changes, pointer):
    assert list(refusal(post(route, changes))) == [pointer]


def test_the_score_test_answers_where_the_wald_test_cannot(post):
    assert answer(post("equivalence", {**ALL_SUCCEED, "variance": "score"}))["rejected"]


@pytest.mark.parametrize(
    ("route", "view", "field"),
    [
        ("predictive-probability", "endings", "endings"),
        ("design", "boundaries", "boundaries"),
        ("design", "power", "curve"),
        ("design", "looks", "looks"),
        ("calibrate", "candidates", "candidates"),
        ("adaptive-boundaries", "boundaries", "boundaries"),
        ("expected-power", "power", "curve"),
    ],
)
def test_a_table_holds_the_rows_of_the_json(post, route, view, field):
    rows = list(csv.DictReader(io.StringIO(post(route, accept="text/csv", view=view).text)))
    assert rows == [{name: str(value) for name, value in row.items()} for row in answer(post(route))[field]]


@pytest.mark.parametrize(
    ("route", "changes", "view", "text"),
    [
        ("predictive-probability", {}, "endings", "56.6%"),
        ("design", {}, "boundaries", "Patients at the look"),
        ("design", TWO_ARM_LOOKS, "boundaries", "Look 2: 30 experimental, 30 control"),
        ("design", {}, "power", "Type I error 8.8%"),
        ("adaptive-design", {}, "size", "of 60 at most"),
        ("expected-power", {}, "power", "66.5%"),
    ],
)
def test_charts_are_drawn(post, route, changes, view, text):
    assert text in post(route, changes, accept="image/svg+xml", view=view).text


def test_the_boundaries_chart_covers_the_counts_that_stop(post):
    bars = answer(post("design", accept=VEGA_LITE))["data"]["values"]
    drawn = [
        (bar["patients"], bar["low"] + 0.5, bar["high"] - 0.5)
        for bar in bars
        if bar["decision"] != "Continue"
    ]
    rows = answer(post("design"))["boundaries"]
    assert drawn == [(row["patients"], row["min_successes"], row["max_successes"]) for row in rows]
