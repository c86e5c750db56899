"""Studies of coverage and accuracy that are too long for the tests."""
