"""Slow, obvious reference code that the library is checked against. It imports none of the library."""
