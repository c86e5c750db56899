"""Finds the features: each is a folder whose routes.py has `OPERATIONS`, a FastAPI `router`, or both."""

import pkgutil
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from fastapi import APIRouter

import enrolcast_service
from enrolcast_service.operation import Operation


def _route_modules() -> list[ModuleType]:
    packages = pkgutil.walk_packages(enrolcast_service.__path__, "enrolcast_service.")
    names = [f"{package.name}.routes" for package in packages if package.ispkg]
    return [import_module(name) for name in names if find_spec(name)]


@cache
def operations() -> dict[str, Operation]:
    """Every operation, by its path."""
    return {
        operation.path: operation
        for module in _route_modules()
        for operation in getattr(module, "OPERATIONS", ())
    }


def routers() -> list[APIRouter]:
    return [module.router for module in _route_modules() if hasattr(module, "router")]
