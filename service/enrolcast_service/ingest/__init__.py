"""Turns exports and spreadsheets into the trial document."""
