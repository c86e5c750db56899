"""Turns exports and spreadsheets into the trial document."""

from enrolcast._moved import keep_released_names

keep_released_names(__name__)
