"""The `enrolcast` command with the toy feature, and as TOY_VERSION if that is set.

Spawned children import this file too, and so see the same.
"""

import os
from pathlib import Path

import enrolcast
import enrolcast_service
from enrolcast_service.cli.main import main

enrolcast.__version__ = os.environ.get("TOY_VERSION", enrolcast.__version__)
enrolcast_service.__path__.append(str(Path(__file__).with_name("features")))

if __name__ == "__main__":
    main()
