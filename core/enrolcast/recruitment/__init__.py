"""The Poisson-gamma model of recruitment and the forecasts made from it.

Day 0 is the last day observed, and rates are per centre per day.
"""

from enrolcast.recruitment.backtest import Backtest, Replays
from enrolcast.recruitment.completion import Completion
from enrolcast.recruitment.estimation import MaximumLikelihood, maximum_likelihood
from enrolcast.recruitment.exposure import Pauses, Schedule
from enrolcast.recruitment.fit import Fitted, fit_trial
from enrolcast.recruitment.forecast import Forecast, Standing, forecast, standing
from enrolcast.recruitment.model import Model, Parameters, Prior
from enrolcast.recruitment.outlook import Outlook, Question
from enrolcast.recruitment.patients import Patients
from enrolcast.recruitment.predictive import Curve, Predictive
from enrolcast.recruitment.trial import DAYS_PER_MONTH, Trial

__all__ = [
    "DAYS_PER_MONTH",
    "Backtest",
    "Completion",
    "Curve",
    "Fitted",
    "Forecast",
    "MaximumLikelihood",
    "Model",
    "Outlook",
    "Parameters",
    "Patients",
    "Pauses",
    "Predictive",
    "Prior",
    "Question",
    "Replays",
    "Schedule",
    "Standing",
    "Trial",
    "fit_trial",
    "forecast",
    "maximum_likelihood",
    "standing",
]
