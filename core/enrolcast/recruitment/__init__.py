"""The Poisson-gamma model of recruitment and the forecasts made from it.

Day 0 is the last day observed, and rates are per centre per day.
"""

from enrolcast._moved import keep_released_names
from enrolcast.recruitment.backtesting.backtest import Backtest, Replays
from enrolcast.recruitment.distribution.completion import Completion
from enrolcast.recruitment.distribution.predictive import Curve, Predictive
from enrolcast.recruitment.fitting.estimation import MaximumLikelihood, maximum_likelihood
from enrolcast.recruitment.fitting.fit import Fitted, fit_trial
from enrolcast.recruitment.fitting.model import Model, Parameters, Prior
from enrolcast.recruitment.forecasting.forecast import Forecast, Standing, forecast, standing
from enrolcast.recruitment.forecasting.outlook import Outlook, Question
from enrolcast.recruitment.record.exposure import Pauses, Schedule
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH, Trial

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

keep_released_names(__name__)
