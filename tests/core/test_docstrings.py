"""Every public name of the core is documented, and what a package exports is documented in full."""

import ast
import dataclasses
import inspect
import re

import pytest

from tests.core.modules import MODULES

PACKAGES = [module for module in MODULES if hasattr(module, "__path__") and hasattr(module, "__all__")]


def exported(package):
    """Its own functions and classes. Those of the front door all take the same arguments, described once."""
    values = {name: getattr(package, name) for name in package.__all__}
    return {
        name: value
        for name, value in values.items()
        if (inspect.isfunction(value) or inspect.isclass(value)) and value.__module__.startswith("enrolcast.")
    }


def takes(value):
    """A function's arguments, or a data class's fields. A rule's settings carry their own descriptions."""
    if inspect.isfunction(value):
        return [name for name in inspect.signature(value).parameters if name not in ("self", "cls")]
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    return [field.name for field in fields if "description" not in field.metadata]


def gaps(value):
    """What a docstring leaves out: arguments or fields by name, the result, and a class's own members."""
    owners = value.__mro__ if inspect.isclass(value) else [value]
    # A data class with no docstring is given its signature for one.
    texts = [
        each.__doc__ or "" for each in owners if not (each.__doc__ or "").startswith(f"{each.__name__}(")
    ]
    prose = " ".join(text.partition(">>>")[0] for text in texts)
    found = [name for name in takes(value) if name[0] != "_" and not re.search(rf"`{name}\b", prose)]
    if inspect.isfunction(value):
        gives = inspect.signature(value).return_annotation not in (None, "None")
        return found + ["what it returns"] * (gives and not re.search(r"\b([Rr]eturns|[Yy]ields)\b", prose))
    members = [name for name in vars(value) if name[0] != "_" and name not in takes(value)]
    written = [name for name in members if hasattr(vars(value)[name], "__get__")]
    return found + [f".{name}" for name in written if not inspect.getdoc(getattr(value, name))]


def test_every_module_and_public_function_and_class_has_a_docstring():
    bare = []
    for module in MODULES:
        tree = ast.parse(inspect.getsource(module))
        bare += [module.__name__] * (not ast.get_docstring(tree) and module.__name__ != "enrolcast._version")
        for node in tree.body:
            public = isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_")
            if public and not ast.get_docstring(node):
                bare.append(f"{module.__name__}.{node.name}")
    assert bare == []


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_what_a_package_exports_says_what_it_takes_and_returns(package):
    assert {name: left_out for name, value in exported(package).items() if (left_out := gaps(value))} == {}


def test_a_docstring_with_gaps_is_caught():
    def wait(days, rate) -> float:
        """Waits so many `days`."""

    @dataclasses.dataclass
    class Pause:
        days: int

        def weeks(self): ...

    assert (gaps(wait), gaps(Pause)) == (["rate", "what it returns"], ["days", ".weeks"])
