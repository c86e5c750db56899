"""The fewest or cheapest further centres that meet the deadline with the wanted probability."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.errors import InputError
from enrolcast.recruitment.centres.chances import Goal, Sketch
from enrolcast.recruitment.centres.cheapest import cheapest
from enrolcast.recruitment.centres.expansion import Expansion, rate_notices
from enrolcast.recruitment.centres.formula import theorem_6
from enrolcast.recruitment.centres.prices import Option, unit_costs
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.forecasting.forecast import Forecast, forecast
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice, counted
from enrolcast.search import probit

_POINTS_IF_UNMET = 51


@dataclass(frozen=True, eq=False)
class Addition:
    """`mix` is the number to add from each option; None if no mix will do, and `obstacle` then says why.

    `steps` are ever larger mixes, best value first, up to `mix` or else to all on offer, and `chances` are
    theirs. `patients` and `costs` (see `unit_costs`) are for one centre of each option, by the deadline;
    in a capped country, on average over the mix. `step_costs` has the whole cost of each step.
    Where there is one option, `by_formula` is the number from Minois (2016, Theorem 6). `forecast` is that of
    the trial with the centres added.
    """

    mix: Ints | None
    obstacle: Notice | None
    steps: Ints
    chances: Floats
    patients: Floats
    costs: Floats
    by_formula: float
    forecast: Forecast
    step_costs: Floats | None = None


def deadline_of(question: Question) -> float:
    """The question's deadline, as a day. A question without one is refused."""
    if question.deadline is None:
        raise InputError("Give the day by which the target must be reached.", "deadline")
    return question.deadline


def add_centres(
    trial: Trial | None,
    options: Sequence[Option],
    question: Question,
    probability: float = 0.9,
    model: Model | None = None,
) -> Addition:
    """Returns the cheapest mix of `options` that meets the `question`'s target by its deadline.

    It must do so with this `probability`, under `model`. `trial` is None where every centre is still to be
    chosen.

    >>> from enrolcast.recruitment.centres import NewCentres, Option, add_centres
    >>> from enrolcast.recruitment import Model, Question, Schedule, Trial
    >>> trial = Trial.of(["A", "B", "C"], Schedule.opening([-299, -199, -99]), enrolled=[30, 14, 6])
    >>> on_offer = Option(NewCentres(earliest=30, latest=90), least=0, most=50)
    >>> question = Question(target=200, deadline=365)
    >>> add_centres(trial, [on_offer], question, 0.9, Model(rates="constant")).mix.tolist()
    [6]
    """
    deadline = deadline_of(question)
    expansion = Expansion(trial, model or Model(), [option.kind for option in options])
    remaining = question.target - (int(trial.enrolled.sum()) if trial else 0)
    goal = Goal(expansion, remaining, deadline, probability)
    least, most = np.array([[option.least, option.most] for option in options], np.int64).T
    sketch = goal.sketch(least)
    opening, running, per_patient = unit_costs(options, expansion.schedule, np.ones(len(options)), deadline)

    def price(mixes: Ints) -> Floats:
        return np.asarray(mixes @ (opening + running) + sketch.patients(mixes) @ per_patient)

    mix: Ints | None = least
    if not goal.met_by(least):
        if deadline <= 0:
            mix = None
        elif len(options) == 1:
            mix = _fewest(goal, int(least[0]), int(most[0]))
        else:
            each = price(np.eye(len(options), dtype=np.int64))
            mix = cheapest(goal, least, most, each, price) if goal.met_by(most) else None
    notices = []
    if mix is None:
        notices.append(_obstacle(goal, most))
    elif len(options) > 1 and goal.hurried and (mix > least).any():
        message = "The trial is so large that the search was cut short. A somewhat cheaper mix may exist."
        notices.append(Notice("search_cut_short", message))
    shown = mix if mix is not None else 0 * most if trial else most
    fitted = expansion.fitted(shown)
    patients = _patients_each(sketch, most if mix is None else mix)
    costs = np.array([opening, running, per_patient * patients])
    steps = _steps(most if mix is None else mix, costs.sum(axis=0) / np.maximum(patients, 1e-100))
    if mix is None:
        steps = steps[np.unique(np.linspace(0, len(steps) - 1, _POINTS_IF_UNMET).astype(int))]
    chances = goal.along(steps, goal.sketch(steps[-1]))
    obstacle = notices[0] if mix is None else None
    result = forecast(fitted, question)
    result = replace(
        result, notices=(*notices, *rate_notices(trial, expansion.kinds, fitted), *result.notices)
    )
    by_formula = theorem_6(goal, fitted) if len(options) == 1 else np.nan
    return Addition(mix, obstacle, steps, chances, patients, costs, by_formula, result, price(steps))


def _patients_each(sketch: Sketch, mix: Ints) -> Floats:
    """For one centre of each kind in the mix; for a kind that it lacks, for one centre more."""
    mixes = np.maximum(mix, np.eye(len(mix), dtype=np.int64))
    return np.asarray(sketch.patients(mixes).diagonal() / mixes.diagonal())


def _fewest(goal: Goal, short: int, most: int) -> Ints | None:
    """Narrows a bracket whose lower end falls short. Each exact chance corrects the sketch's next guess."""
    enough, near, wanted = most + 1, short, probit(np.array(goal.probability))
    for attempt in range(64):
        if enough - short <= 1:
            break
        if attempt >= 5 and attempt % 2:
            near = (short + enough) // 2
        else:
            sketch, low, high = goal.sketch(np.array([near])), short + 1, enough - 1
            while low < high:
                numbers = np.unique(np.geomspace(low, high, 48).round().astype(np.int64))
                first = np.append(probit(sketch.chances(numbers[:-1, None])) >= wanted, True).argmax()
                low, high = int(numbers[first - 1]) + 1 if first else low, int(numbers[first])
            near = high
        short, enough = (short, near) if goal.met_by(np.array([near])) else (near, enough)
    return np.array([enough]) if enough <= most else None


def _steps(mix: Ints, cost_per_patient: Floats) -> Ints:
    order = np.argsort(cost_per_patient, kind="stable")
    steps = np.zeros((mix.sum() + 1, len(mix)), np.int64)
    steps[np.arange(1, len(steps)), np.repeat(order, mix[order])] = 1
    return steps.cumsum(axis=0)


def _obstacle(goal: Goal, most: Ints) -> Notice:
    if goal.deadline <= 0:
        return Notice("deadline_passed", "The deadline is not after `as_of`, so it has been missed.")
    expansion = goal.expansion
    first_days = expansion.one_of_each().schedule.earliest[expansion.existing :]
    if (first_days[most > 0] > goal.deadline).all() and most.any():
        late = "open" if expansion.schedule.earliest[most > 0].min() > goal.deadline else "first enrol"
        message = (
            f"New centres would {late} after the deadline, so none can help. Open them sooner, or move it."
        )
        return Notice("opens_too_late", message)
    if (expansion.trial or most.any()) and (room := expansion.fitted(most).predictive.most) < goal.remaining:
        message = (
            f"With all the centres allowed, caps and closings leave room for {room:,.0f} more patients, and "
            f"{goal.remaining:,} are needed. Raise the caps, or add centres elsewhere."
        )
        return Notice("not_enough_centres", message)
    message = (
        f"With all {counted(int(most.sum()), 'centre')} allowed, the chance of making the deadline is only "
        f"{np.floor(goal.chance(most) * 1000) / 1000:.1%}. Allow more, open them sooner, or move it."
    )
    return Notice("not_enough_centres", message)
