"""Enrolcast with one more feature, whose studies wait or fail on request."""

import sys
from pathlib import Path

TOY = (sys.executable, str(Path(__file__).with_name("launch.py")))
