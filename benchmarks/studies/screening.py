"""/dropout-forecast: how often its 90% intervals hold, and its time beside /forecast's."""

import argparse
import json
from datetime import date

import numpy as np

from benchmarks.timing import median_seconds, print_table
from benchmarks.trials import AS_OF, forecast_request, on
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.recruitment.screening import Screening, dropout_forecast
from enrolcast_service.recruitment.forecasting import routes
from enrolcast_service.recruitment.screening.routes import OPERATIONS
from tests.oracles.screening import Truth, as_counts, finish, patients, screen, trial_on

CENTRES, TARGET, INTERIM = 40, 500, 150
ENDS = np.array([0.05, 0.95])


def covered(truth, trials, rates="constant", counts=False):
    """Shares of trials whose completion day, stop day and number screened lie in the 90% interval, and in
    which `auto` picks the true model."""
    rng = np.random.default_rng(truth.model)
    screening = Screening(truth.days, failures_known="at-entry")
    question = Question(TARGET, days=np.ones(1), probabilities=ENDS, breakdown="none")
    hits = []
    for _ in range(trials):
        opens = rng.integers(1, 120, CENTRES)
        rows = patients(rng, truth, opens, until=900)
        trial = trial_on(rows, opens, INTERIM)
        result = dropout_forecast(as_counts(trial) if counts else trial, screening, question, Model(rates))
        true = np.subtract(finish(rows, TARGET), [INTERIM, INTERIM, len(trial.patients)])
        ends = np.array(
            [result.randomised.outlook.completion.quantiles, result.stop_days, result.still_to_screen]
        )
        hits.append([*((ends[:, 0] <= true) & (true <= ends[:, 1])), result.fit.chosen.model == truth.model])
    return np.mean(hits, axis=0)


def coverage(trials):
    cases = [
        *((f"Model {model}", Truth(model), {}) for model in range(1, 6)),
        *((f"Model {model}, counts only", Truth(model), {"counts": True}) for model in (1, 2)),
        ("Model 5, screening of 14 to 42 days", Truth(5, jitter=14), {}),
        ("Model 5, adaptive rates", Truth(5), {"rates": "adaptive"}),
    ]
    rows = (
        (name, *(f"{share:.1%}" for share in covered(truth, trials, **options)))
        for name, truth, options in cases
    )
    print_table(("Truth", "Completion date", "Stop date", "Number to screen", "True model picked"), rows)


def screened_request(request):
    """The same rows, taken as entries to screening under model 5."""
    rng, truth = np.random.default_rng(1), Truth(5, jitter=7)
    _, stay, loss = truth.centres(rng, len(request["trial"]["centres"]))
    rows = []
    for row in request["trial"]["patients"]:
        centre, day = int(row["centre"][1:]), (date.fromisoformat(row["enrolled_on"]) - AS_OF).days
        length, passed = screen(rng, truth, stay[centre], loss[centre])
        outcome = {"enrolled_on" if passed else "failed_on": on(day + length)} if day + length <= 0 else {}
        rows.append({"centre": row["centre"], "screened_on": on(day), **outcome})
    return {**request, "trial": {**request["trial"], "patients": rows}, "screening": {"days": truth.days}}


def seconds(operation, request):
    body = json.dumps(request)
    return median_seconds(lambda: operation.run(operation.parse(body)).model_dump_json())


def speed():
    rows = []
    for centres, size in ((150, 750), (1500, 7500)):
        for rates in ("constant", "adaptive"):
            request = forecast_request(centres, size, model={"rates": rates})
            ratio = seconds(OPERATIONS[0], screened_request(request)) / seconds(routes.OPERATIONS[0], request)
            rows.append((centres, size, rates, f"{ratio:.1f}"))
    print_table(("Centres", "Patient rows", "Rates", "Time over /forecast's"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000, help="simulated trials a row; 0 skips coverage")
    if trials := parser.parse_known_args()[0].trials:
        coverage(trials)
    speed()


if __name__ == "__main__":
    main()
