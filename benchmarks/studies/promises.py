"""What centres' own promises do to the finish date's loss, on simulated trials.

python -m benchmarks.studies.promises [--trials N]
"""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.timing import print_table
from enrolcast.arrays import Floats
from enrolcast.recruitment.backtesting.backtest import LOSS_LEVELS, pinball_loss
from enrolcast.recruitment.distribution.completion import completion
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.trial import Trial

CENTRES, TARGET, MEAN_RATE = 40, 400, 0.025
SHARES = (0.1, 0.25, 0.5)
# Each is given the true rates seen through noise, and rates that have nothing to do with them.
PROMISES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "none": lambda informed, unrelated: informed * np.nan,
    "informative": lambda informed, unrelated: informed,
    "noise": lambda informed, unrelated: unrelated,
    "informative, but twice too high": lambda informed, unrelated: 2 * informed,
    "noise, and twice too high": lambda informed, unrelated: 2 * unrelated,
}


def losses(rng: np.random.Generator, model: Model) -> Floats:
    """One steady trial whose centres open over 15 months: (promises, cuts)."""
    opens, rates = rng.integers(0, 450, CENTRES), rng.gamma(1.5, MEAN_RATE / 1.5, CENTRES)
    informed, unrelated = (
        rates * rng.lognormal(-0.045, 0.3, CENTRES),
        rng.gamma(1.5, MEAN_RATE / 1.5, CENTRES),
    )
    centre = np.repeat(np.arange(CENTRES), rng.poisson(rates * (3000 - opens)))
    days = rng.integers(opens[centre], 3000)
    order, found = np.sort(days), np.empty((len(PROMISES), len(SHARES)))
    for column, share in enumerate(SHARES):
        today = order[int(share * TARGET)]
        rows = Patients.of(centre[days <= today], enrolled=days[days <= today] - today)
        for row, promise in enumerate(PROMISES.values()):
            ids, schedule = [str(index) for index in range(CENTRES)], Schedule.opening(opens - today)
            trial = Trial.of(ids, schedule, patients=rows, expected_rates=promise(informed, unrelated))
            chance_by = partial(fit_trial(trial, model).predictive.at_least, TARGET - len(rows))
            said = completion(chance_by, LOSS_LEVELS, with_mean=False).quantiles
            found[row, column] = pinball_loss(np.array([order[TARGET - 1] - today - 1]), said[None] - 1)[0]
    return found


def mean_losses(trials: int, model: Model) -> Floats:
    rng = np.random.default_rng(1)
    return np.asarray(np.mean([losses(rng, model) for _ in range(trials)], axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=300)
    plain, *others = mean_losses(parser.parse_args().trials, Model())
    rows = [
        [name, *(f"{x:+.0%}" for x in own / plain - 1)]
        for name, own in zip(list(PROMISES)[1:], others, strict=True)
    ]
    print_table(("Promises", *(f"Change in loss, {share:.0%} of patients in" for share in SHARES)), rows)


if __name__ == "__main__":
    main()
