"""What must hold of any forecast."""

import json
import re
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.trials import on, simulated_trial
from enrolcast_service.contract.catalogue import operations
from tests.service.recruitment.documents import PARAMETERS, as_counts, awkward_trial, day, enrolled

MODELS = [{}, {"rates": "constant"}, {"uncertainty": "plug-in"}]
seeds, sizes, models = st.integers(0, 10_000), st.integers(2, 30), st.sampled_from(MODELS)
few = settings(max_examples=12)


def forecast(trial, target, **more):
    route = operations()["/forecast"]
    request = route.parse(json.dumps({"trial": trial, "target": target, "deadline": on(250), **more}))
    return route.run(request).model_dump(mode="json")


def headline(result):
    done = result["completion"]
    counts = [q["value"] for point in result["curve"] for q in point["quantiles"]]
    return [done["probability_by_deadline"], *(day(q["date"]) for q in done["quantiles"]), *counts]


@few
@given(sizes, seeds, models)
def test_the_order_of_centres_and_rows_is_irrelevant(size, seed, model):
    trial = simulated_trial(size, 6 * size, seed)
    backwards = trial | {"centres": trial["centres"][::-1], "patients": trial["patients"][::-1]}
    one, other = (forecast(each, 12 * size, model=model) for each in (trial, backwards))
    assert headline(one) == pytest.approx(headline(other), abs=1e-6)
    assert [c["at_horizon"]["quantiles"] for c in one["centres"]] == [
        c["at_horizon"]["quantiles"] for c in other["centres"][::-1]
    ]


@few
@given(sizes, seeds, st.sampled_from(MODELS[1:]))
def test_counts_and_rows_agree_under_constant_rates(size, seed, model):
    trial = simulated_trial(size, 6 * size, seed)
    rows, counts = (forecast(each, 12 * size, model=model) for each in (trial, as_counts(trial)))
    assert (rows["completion"], rows["curve"]) == (counts["completion"], counts["curve"])


@few
@given(sizes, seeds, models, st.integers(-3000, 3000))
def test_shifting_every_date_shifts_the_answer(size, seed, model, days):
    def shifted(document):
        def later(found):
            return str(date.fromisoformat(found[0]) + timedelta(days))

        return json.loads(re.sub(r"\d{4}-\d\d-\d\d", later, json.dumps(document)))

    request = {
        "trial": simulated_trial(size, 6 * size, seed),
        "deadline": on(250),
        "dates": [on(40), on(300)],
    }
    result = forecast(**request, target=12 * size, model=model)
    assert forecast(**shifted(request), target=12 * size, model=model) == shifted(result)


@few
@given(st.integers(1, 10), seeds, st.integers(1, 300))
def test_an_added_centre_never_delays_completion(size, seed, opens):
    trial, model = awkward_trial(size, seed), {"parameters": PARAMETERS}
    larger = trial | {"centres": [*trial["centres"], {"id": "new", "opened_on": on(opens)}]}
    before, after = (forecast(each, enrolled(trial) + 4 * size, model=model) for each in (trial, larger))
    for old, new in zip(before["completion"]["quantiles"], after["completion"]["quantiles"], strict=True):
        assert (new["date"] or "9999") <= (old["date"] or "9999")
    chances = [result["completion"]["probability_by_deadline"] for result in (before, after)]
    assert chances[1] >= chances[0] - 1e-6


@few
@given(st.integers(1, 20), seeds, models)
def test_quantiles_never_cross_and_totals_never_fall(size, seed, model):
    trial, model = awkward_trial(size, seed), model | {"prior": {"rate_per_month": 1}}
    levels = [0.01, 0.2, 0.5, 0.51, 0.99]
    result = forecast(trial, enrolled(trial) + 5 * size, model=model, quantiles=levels, breakdown="curves")
    dates = [q["date"] or "9999" for q in result["completion"]["quantiles"]]
    assert dates == sorted(dates)
    for part in (result, *result["centres"]):
        values = np.array([[q["value"] for q in point["quantiles"]] for point in part["curve"]])
        assert values.min() >= part["enrolled"]
        assert np.diff(values, axis=0).min() >= 0
        assert np.diff(values, axis=1).min() >= 0
    means = np.sum([[point["mean"] for point in centre["curve"]] for centre in result["centres"]], axis=0)
    assert means == pytest.approx([point["mean"] for point in result["curve"]], rel=0.01)


@few
@given(sizes, seeds, models)
def test_the_count_by_a_date_and_the_date_of_a_count_agree(size, seed, model):
    trial, target = simulated_trial(size, 6 * size, seed), 12 * size
    for quantile in forecast(trial, target, model=model, quantiles=[0.1, 0.8])["completion"]["quantiles"]:
        dates = [on(day(quantile["date"]) - 1), quantile["date"]]
        curve = forecast(trial, target, model=model, dates=dates, quantiles=[1 - quantile["probability"]])[
            "curve"
        ]
        assert curve[0]["quantiles"][0]["value"] < target <= curve[1]["quantiles"][0]["value"]
