"""What programs can depend on besides HTTP: library names, commands, flags and settings."""

import inspect
import pkgutil
from dataclasses import fields, is_dataclass
from importlib import import_module

import typer

import enrolcast
from enrolcast_service.cli.main import app
from enrolcast_service.settings import Settings


def _arguments(function):
    """In order. `*` marks one that is keyword-only, and `?` one that is optional."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    called = function.__init__ if inspect.isclass(function) else function
    released = {new: old for old, new in getattr(called, "released_arguments", {}).items()}
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + released.get(p.name, p.name) + "?" * (p.default is not p.empty)
        for p in parameters
    ]


def members(name, value):
    yield name, _arguments(value) if inspect.isfunction(value) or inspect.isclass(value) else []
    if inspect.isclass(value):
        own = {
            member
            for kind in value.__mro__
            if kind.__module__.startswith("enrolcast")
            for member in vars(kind)
        }
        for member in sorted(own | {field.name for field in (fields(value) if is_dataclass(value) else ())}):
            if not member.startswith("_"):
                found = getattr(value, member, None)
                yield f"{name}.{member}", _arguments(found) if inspect.isroutine(found) else []


def surface():
    """{name: arguments}. The library's public names are those in a package's `__all__`."""
    found = {f"ENROLCAST_{name.upper()}": [] for name in Settings.model_fields}
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for option in command.params for flag in option.opts if flag.startswith("-")]
        found |= {f"enrolcast {name} {flag}".strip(): [] for flag in ("", *flags)}
    packages = [each.name for each in pkgutil.walk_packages(enrolcast.__path__, "enrolcast.") if each.ispkg]
    for package in map(import_module, ["enrolcast", *packages]):
        for name in getattr(package, "__all__", ()):
            found |= dict(members(f"{package.__name__}.{name}", getattr(package, name)))
    return found


def still_callable(old, new):
    """Whether every call that suited the `old` arguments suits the `new`."""

    def placed(arguments):
        return [name.rstrip("?") for name in arguments if not name.startswith("*")]

    def required(arguments):
        return {name.lstrip("*") for name in arguments if not name.endswith("?")}

    names = [{name.strip("*?") for name in arguments} for arguments in (old, new)]
    return (
        placed(new)[: len(placed(old))] == placed(old)
        and names[0] <= names[1]
        and required(new) <= required(old)
    )
