"""Enrolcast's numerical library."""

from enrolcast._version import __version__

__all__ = ["__version__"]
