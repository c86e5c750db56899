"""Finds the features: each is a folder whose routes.py has `OPERATIONS`, a FastAPI `router`, or both."""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType

from fastapi import APIRouter

import enrolcast_service
from enrolcast_service.contract.operation import Operation


def _route_modules() -> list[ModuleType]:
    modules = pkgutil.walk_packages(enrolcast_service.__path__, "enrolcast_service.")
    packages = sorted(each.name.removesuffix(".routes") for each in modules if each.name.endswith(".routes"))
    return [import_module(f"{package}.routes") for package in packages]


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
