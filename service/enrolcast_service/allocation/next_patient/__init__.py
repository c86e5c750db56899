"""The next patient's arm."""
