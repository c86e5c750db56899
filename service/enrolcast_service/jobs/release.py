"""Names the code that is running, since chunks simulated by different code must never be combined."""

import hashlib
import re
from functools import cache
from pathlib import Path

import numpy
import scipy

import enrolcast
import enrolcast_service


@cache
def release() -> str:
    """The version, and a digest that also tells apart installations from git that share a version."""
    digest = hashlib.sha256(f"{numpy.__version__} {scipy.__version__}".encode())
    for package in (enrolcast, enrolcast_service):
        for source in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(source.read_bytes())
    return f"{enrolcast.__version__}+{digest.hexdigest()[:12]}"


def is_later(other: str) -> bool:
    """Whether that release has a higher version than this one."""
    theirs, ours = (
        [int(n) for n in re.findall(r"\d+", name.partition("+")[0])] for name in (other, release())
    )
    return theirs > ours
