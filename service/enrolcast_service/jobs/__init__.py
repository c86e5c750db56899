"""Long requests that run in the background and survive a restart."""

from enrolcast._moved import keep_released_names

keep_released_names(__name__)
