"""Reference cases, for qualifying an installation."""
