"""Every module of both packages, with the public names that it defines and their arguments."""

import ast
import pkgutil
from importlib import import_module
from pathlib import Path

import enrolcast
import enrolcast_service
from tests.released.surface import members


def _defined(module):
    for node in ast.parse(Path(module.__file__).read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (each.id for each in ast.walk(target) if isinstance(each, ast.Name))


def described(module, names):
    """{name: arguments}, with the members of classes."""
    return dict(entry for name in names for entry in members(name, getattr(module, name)))


def modules():
    """{module: {name: arguments}}."""
    found = {}
    for package in (enrolcast, enrolcast_service):
        for each in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            module = import_module(each.name)
            found[each.name] = described(module, [n for n in _defined(module) if not n.startswith("_")])
    return found
