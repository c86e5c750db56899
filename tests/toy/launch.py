"""The `enrolcast` command with the toy feature, and as TOY_VERSION if that is set.

The real features take half of each process's start, so they are left out unless TOY_ALL_FEATURES is set.
Spawned children import this file too, and so see the same.
"""

import os
from importlib import import_module
from pathlib import Path

import enrolcast
import enrolcast_service
from enrolcast_service.cli.main import main
from enrolcast_service.contract import catalogue

enrolcast.__version__ = os.environ.get("TOY_VERSION", enrolcast.__version__)
enrolcast_service.__path__.append(str(Path(__file__).with_name("features")))
if "TOY_ALL_FEATURES" not in os.environ:
    catalogue._route_modules = lambda: [
        import_module(f"enrolcast_service.{feature}.routes") for feature in ("dice", "jobs")
    ]

if __name__ == "__main__":
    main()
