"""The `enrolcast` command."""
