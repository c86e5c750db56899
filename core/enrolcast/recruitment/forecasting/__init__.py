"""When the target is reached, and how each centre is doing."""
