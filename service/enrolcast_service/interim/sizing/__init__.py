"""Sample size and expected power."""
