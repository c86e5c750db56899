"""Forecasts patient recruitment in multicentre clinical trials.

Start with `forecast`, which takes a data frame or a file and real dates. It and the other questions are the
service's routes, and load it when first used. The numerical library beneath them needs only NumPy and SciPy,
and counts days: see the packages `recruitment`, `operations`, `interim` and `allocation`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from enrolcast._version import __version__
from enrolcast.beta import Beta
from enrolcast.errors import InputError
from enrolcast.results import Estimate, Notice
from enrolcast.study import Study

if TYPE_CHECKING:
    from enrolcast_service.library.questions import (
        add_centres,
        ask,
        backtest,
        close_centres,
        cost_forecast,
        dropout_forecast,
        events_forecast,
        feasibility,
        fit,
        follow_up_forecast,
        forecast,
        report,
        simulate,
        supply_forecast,
        what_if,
    )
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'enrolcast' has no attribute {name!r}")
        return getattr(import_module("enrolcast_service.library.questions"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Beta",
    "Estimate",
    "InputError",
    "Notice",
    "Study",
    "__version__",
    "add_centres",
    "ask",
    "backtest",
    "close_centres",
    "cost_forecast",
    "dropout_forecast",
    "events_forecast",
    "feasibility",
    "fit",
    "follow_up_forecast",
    "forecast",
    "report",
    "simulate",
    "supply_forecast",
    "what_if",
]
