"""Every module of the core."""

import pkgutil
from importlib import import_module

import enrolcast

MODULES = [
    enrolcast,
    *(import_module(each.name) for each in pkgutil.walk_packages(enrolcast.__path__, "enrolcast.")),
]
