"""Routes that fit and forecast recruitment."""

from enrolcast._moved import keep_released_names

keep_released_names(__name__)
