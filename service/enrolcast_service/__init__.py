"""The HTTP service and the command line."""

from enrolcast._moved import keep_released_names

keep_released_names(__name__)
