"""Results as pictures and tables."""

from enrolcast._moved import keep_released_names

keep_released_names(__name__)
