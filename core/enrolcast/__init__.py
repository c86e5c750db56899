"""Enrolcast's numerical library: see the packages `recruitment`, `operations`, `interim` and `allocation`."""

from enrolcast._version import __version__
from enrolcast.beta import Beta
from enrolcast.errors import InputError
from enrolcast.results import Estimate, Notice
from enrolcast.study import Study

__all__ = ["Beta", "Estimate", "InputError", "Notice", "Study", "__version__"]
