"""Centres with no name, and the screening still to do."""

import numpy as np
import pytest

from enrolcast.recruitment.centres.scenarios import Stop, stopped
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.forecasting.to_come import further_centres, to_screen
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.trial import FurtherCentres, ScreeningPlan, Trial

MEDIAN = np.array([0.5])


def trial_with(**parts):
    return Trial.of(["A"], Schedule.opening([-99]), enrolled=30, **parts)


@pytest.mark.parametrize(("screened", "source", "chance"), [(30, "given", 0.5), (40, "estimated", 0.744)])
def test_records_of_passes_alone_do_not_replace_the_planned_pass_probability(screened, source, chance):
    found = to_screen(trial_with(screened=screened, screening=ScreeningPlan(14, 0.5)), 50, MEDIAN)
    assert (found.source, found.pass_probability) == (source, pytest.approx(chance, abs=0.001))


def test_a_further_centre_does_not_open_after_it_is_closed():
    fitted = fit_trial(trial_with(further=[FurtherCentres(10, earliest=1, latest=100)]))
    fitted = stopped(fitted, [Stop(fitted.trial.unnamed, 41)])
    assert further_centres(fitted.trial, fitted.predictive, 365, MEDIAN).centres == pytest.approx(4)


def test_a_message_counts_the_centres_that_have_no_name():
    trial = trial_with(further=[FurtherCentres(3)])
    assert trial.named(np.ones(4, bool)) == "A, and 3 further centres"
    assert trial.named(trial.unnamed) == "3 further centres"
