"""Forecasts of randomised patients, given screen failures (Minois 2016, §2.3)."""

from enrolcast._moved import keep_released_names
from enrolcast.recruitment.screening.forecast import DropoutForecast, dropout_forecast
from enrolcast.recruitment.screening.models import ScreeningFit, fit_screening
from enrolcast.recruitment.screening.outcomes import Screening

__all__ = ["DropoutForecast", "Screening", "ScreeningFit", "dropout_forecast", "fit_screening"]

keep_released_names(__name__)
