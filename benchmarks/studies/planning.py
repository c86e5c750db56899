"""The planning routes: speed against /forecast, the priced search against enumeration, and calibration."""

import json
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.timing import print_table
from benchmarks.trials import forecast_request, on, simulated_trial
from enrolcast.recruitment.centres import NewCentres, Option, add_centres
from enrolcast.recruitment.centres.chances import Goal
from enrolcast.recruitment.centres.expansion import Expansion
from enrolcast.recruitment.feasibility import Plan, feasibility
from enrolcast.recruitment.fitting.model import Model, Parameters
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.trial import Trial
from enrolcast_service.contract.catalogue import operations
from tests.oracles.planning import cheapest_by_enumeration, finishing_times

WINDOW = {"earliest": on(30), "latest": on(120)}
THESIS = Model("constant", "plug-in")


def cpu_seconds(path: str, request: dict[str, Any], repeats: int = 7) -> float:
    """From the bytes of the request to those of the answer; the median."""
    operation, body = operations()[path], json.dumps(request)
    times = []
    for _ in range(repeats):
        start = time.process_time()
        operation.run(operation.parse(body)).model_dump_json()
        times.append(time.process_time() - start)
    return float(np.median(times))


def countries(number: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng(1)
    return [
        {
            "country": f"K{index}",
            "max_centres": int(rng.integers(5, 21)),
            "opening_window": {"earliest": on(first := rng.integers(20, 120)), "latest": on(first + 90)},
            "parameters": {"shape": rng.uniform(0.7, 3), "rate_per_month": rng.uniform(0.4, 2)},
            "pass_probability": rng.uniform(0.6, 0.9),
            "cost_per_centre": rng.uniform(10_000, 40_000),
            "cost_per_centre_month": rng.uniform(500, 2_000),
            "cost_per_patient": rng.uniform(4_000, 12_000),
        }
        for index in range(number)
    ]


def speed() -> Iterator[list[object]]:
    for centres, rates in ((150, "adaptive"), (150, "constant")):
        base = forecast_request(centres, 5 * centres, model={"rates": rates})
        short = {**base, "deadline": on(240)}
        planned = [
            {**centre, "opened_on": on(1 + i % 240)} for i, centre in enumerate(base["trial"]["centres"])
        ]
        new = {
            "trial": {"as_of": on(0), "centres": planned},
            "history": [simulated_trial(centres, 5 * centres)],
        }
        unit = cpu_seconds("/forecast", base)
        others = [
            cpu_seconds("/feasibility", {**base, **new}),
            cpu_seconds("/add-centres", {**short, "new_centres": {"opened_on": on(60)}}),
            cpu_seconds("/add-centres", {**short, "new_centres": {"opening_window": WINDOW}}),
            cpu_seconds("/close-centres", {**base, "deadline": on(730)}),
        ]
        priced = cpu_seconds("/add-centres", {**short, "options": countries(30)}, 3)
        yield [centres, rates, *(f"{seconds / unit:.1f}×" for seconds in others), f"{priced:.2f} s"]


def running_trial(rng: np.random.Generator, centres: int) -> tuple[Trial, Any]:
    """A steady trial with Gamma(2, 0.015) rates a day, and those rates."""
    opens, rates = rng.integers(-300, -60, centres), rng.gamma(2, 0.015, centres)
    names = [f"C{index}" for index in range(centres)]
    return Trial.of(names, Schedule.opening(opens), enrolled=rng.poisson(rates * (1 - opens))), rates


def random_offer(rng: np.random.Generator, kinds: int, most: int) -> list[Option]:
    """Prices are roughly in line with rates, which makes many mixes nearly the cheapest."""
    options = []
    for _ in range(kinds):
        first, rate = int(rng.integers(10, 120)), rng.uniform(0.015, 0.06)
        own = Parameters(rng.uniform(0.5, 4), rate) if rng.random() < 0.75 else None
        kind = NewCentres(
            first, first + 60 * int(rng.integers(2)), None, own, rng.choice([np.inf, np.inf, 12])
        )
        options.append(Option(kind, 0, most, rng.uniform(10, 30), rng.uniform(0, 0.05), rng.uniform(3, 6)))
    return options


def search(cases: int) -> Iterator[list[object]]:
    for model in (THESIS, Model("constant"), Model("adaptive")):
        rng, excess, errors = np.random.default_rng(2), [], []
        while len(excess) < cases:
            (trial, _), options = running_trial(rng, 15), random_offer(rng, 6, 4)
            remaining = int(0.8 * trial.enrolled.sum() * 365 / 180 * (0.7 if model.adaptive else 1.2))
            question = Question(int(trial.enrolled.sum()) + remaining, 365, breakdown="none")
            found = add_centres(trial, options, question, 0.85, model)
            if found.mix is None or not 2 <= found.mix.sum() <= 7:
                continue
            goal = Goal(Expansion(trial, model, [each.kind for each in options]), remaining, 365, 0.85)
            costs = found.costs.sum(axis=0)
            best = cheapest_by_enumeration([range(5)] * 6, costs, goal.met_by)
            excess.append(found.mix @ costs / (best @ costs) - 1)
            like = add_centres(trial, [Option(options[0].kind, 0, 200)], question, 0.95, model)
            goal = Goal(Expansion(trial, model, [options[0].kind]), remaining, 365, 0.95)
            errors.append(np.abs(like.chances - [goal.chance(step) for step in like.steps]).max())
        name = f"{model.rates}, {model.uncertainty}"
        yield [
            name,
            f"{np.sum(np.array(excess) < 1e-9)} of {cases}",
            f"{max(excess):.2%}",
            f"{max(errors):.4f}",
        ]


def deadlines_met(trials: int) -> Iterator[list[object]]:
    for centres in (10, 40):
        rng, kind, met, promised = np.random.default_rng(3), NewCentres(30, 120), [], []
        for _ in range(trials):
            trial, rates = running_trial(rng, centres)
            question = Question(int(trial.enrolled.sum()) + 16 * centres, 365, np.ones(1), breakdown="none")
            found = add_centres(trial, [Option(kind, 0, 2000)], question, 0.9, Model("constant"))
            promised.append(found.chances[-1])
            outcomes = []
            for added in (int(found.steps[-1, 0]), int(found.by_formula)):
                every = np.hstack([np.tile(rates, (20, 1)), rng.gamma(2, 0.015, (20, added))])
                opens = np.hstack([np.zeros((20, centres)), rng.integers(30, 121, (20, added))])
                outcomes.append(np.mean(finishing_times(rng, every, opens, 16 * centres) <= 365))
            met.append(outcomes)
        yield [centres, f"{np.mean(promised):.1%}", *(f"{share:.1%}" for share in np.mean(met, axis=0))]


def feasibility_coverage(trials: int) -> Iterator[list[object]]:
    """40 centres of which 30 return; each trial has its own level, and each centre a new rate in each."""
    question = Question(500, None, np.ones(1), np.array([0.05, 0.95]), "none")
    for past_trials, sd in ((1, 0), (1, 0.25), (4, 0.25), (4, 0.5)):
        rng, covered = np.random.default_rng(4), []
        for _ in range(trials):
            levels = np.exp(sd / np.sqrt(2) * rng.standard_normal((past_trials + 1, 1)))
            rates = levels * rng.gamma(2, 0.01, (past_trials + 1, 40))
            opens, names = rng.integers(-730, -500, 40), [f"C{index}" for index in range(50)]
            history = [
                Trial.of(names[:40], Schedule.opening(opens), enrolled=rng.poisson(own * (1 - opens)))
                for own in rates[1:]
            ]
            trial = Trial.of(names[10:], Schedule.opening(np.full(40, 1), np.full(40, 180)))
            day = np.ceil(finishing_times(rng, rates[:1], rng.integers(1, 181, 40), 500)[0])
            ranges = [
                feasibility(trial, plan, question, model).forecast.outlook.completion.quantiles
                for plan, model in (
                    (Plan(history, between_trial_sd=0), THESIS),
                    (Plan(history), Model("constant")),
                    (Plan(history), Model()),
                )
            ]
            covered.append([first <= day <= last for first, last in ranges])
        yield [past_trials, sd, *(f"{share:.0%}" for share in np.mean(covered, axis=0))]


def main() -> None:
    """With arguments, only the parts named."""
    parts = {
        "speed": (
            [
                "Centres",
                "Rates",
                "/feasibility",
                "/add-centres",
                "with a window",
                "/close-centres",
                "30 countries",
            ],
            speed(),
        ),
        "search": (
            ["Model", "Cheapest found", "Worst excess cost", "Worst error in `by_centres`"],
            search(20),
        ),
        "deadlines": (["Centres", "Promised", "Met", "Met with the formula's number"], deadlines_met(400)),
        "coverage": (
            ["Past trials", "True sd", "Minois (2016)", "`constant`", "Default"],
            feasibility_coverage(400),
        ),
    }
    for name in sys.argv[1:] or parts:
        print_table(*parts[name])


if __name__ == "__main__":
    main()
