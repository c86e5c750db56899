"""/forecast and /fit."""
