"""Keeps every released module path and name importing. The project's own code uses the present ones."""

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from types import ModuleType
from typing import Any

_R, _S = "enrolcast.recruitment", "enrolcast_service"

# A released module, and the modules that hold its names now. One that still exists lists itself first.
MOVED: dict[str, list[str]] = {
    "enrolcast.operations.events.timing": [
        "enrolcast.operations.events.timing",
        "enrolcast.operations.events.choice",
    ],
    f"{_R}.backtest": [f"{_R}.backtesting.backtest"],
    f"{_R}.budget": [f"{_R}.distribution.budget"],
    f"{_R}.capping": [f"{_R}.distribution.moments"],
    f"{_R}.cautions": [f"{_R}.fitting.cautions"],
    f"{_R}.clock": [f"{_R}.record.clock"],
    f"{_R}.completion": [f"{_R}.distribution.completion"],
    f"{_R}.control": [f"{_R}.backtesting.control"],
    f"{_R}.convolution": [f"{_R}.distribution.convolution"],
    f"{_R}.counts": [f"{_R}.distribution.counts"],
    f"{_R}.drift": [f"{_R}.fitting.drift"],
    f"{_R}.estimation": [f"{_R}.fitting.estimation"],
    f"{_R}.exposure": [f"{_R}.record.exposure"],
    f"{_R}.fit": [f"{_R}.fitting.fit"],
    f"{_R}.forecast": [f"{_R}.forecasting.forecast"],
    f"{_R}.gaps": [f"{_R}.fitting.gaps"],
    f"{_R}.history": [f"{_R}.fitting.history"],
    f"{_R}.likelihood": [f"{_R}.fitting.likelihood"],
    f"{_R}.model": [f"{_R}.fitting.model"],
    f"{_R}.moments": [f"{_R}.distribution.moments"],
    f"{_R}.monitoring": [f"{_R}.forecasting.monitoring"],
    f"{_R}.observed": [f"{_R}.fitting.observed"],
    f"{_R}.outlook": [f"{_R}.forecasting.outlook"],
    f"{_R}.own_time": [f"{_R}.distribution.own_time"],
    f"{_R}.paths": [f"{_R}.distribution.paths"],
    f"{_R}.patients": [f"{_R}.record.patients"],
    f"{_R}.pooling": [f"{_R}.distribution.pooling"],
    f"{_R}.posterior": [f"{_R}.fitting.posterior"],
    f"{_R}.predictive": [f"{_R}.distribution.predictive"],
    f"{_R}.process": [f"{_R}.distribution.process"],
    f"{_R}.rates": [f"{_R}.distribution.rates"],
    f"{_R}.recurrence": [f"{_R}.fitting.recurrence"],
    f"{_R}.refinement": [f"{_R}.distribution.refinement"],
    f"{_R}.replay": [f"{_R}.record.replay"],
    f"{_R}.screening.hurdles": [f"{_R}.screening.stages"],
    f"{_R}.screening.places": [f"{_R}.screening.reservations"],
    f"{_R}.totals": [f"{_R}.distribution.totals"],
    f"{_R}.trend": [f"{_R}.fitting.trend"],
    f"{_R}.trial": [f"{_R}.record.trial"],
    f"{_R}.tuning": [f"{_R}.fitting.model"],
    f"{_S}.auth": [f"{_S}.http.auth"],
    f"{_S}.catalogue": [f"{_S}.contract.catalogue"],
    f"{_S}.charts.centres": [f"{_S}.recruitment.views.centres"],
    f"{_S}.charts.completion": [f"{_S}.recruitment.views.completion"],
    f"{_S}.charts.fan": [f"{_S}.recruitment.views.fan"],
    f"{_S}.charts.recruitment": [f"{_S}.recruitment.views.forecast"],
    f"{_S}.charts.report": [
        f"{_S}.recruitment.views.report.forecast",
        f"{_S}.recruitment.views.report.blocks",
    ],
    f"{_S}.charts.views": [f"{_S}.contract.views"],
    f"{_S}.charts.wording": [f"{_S}.charts.wording", f"{_S}.recruitment.views.words"],
    f"{_S}.children": [f"{_S}.http.children"],
    f"{_S}.ingest.consistency": [f"{_S}.ingest.counting.consistency", f"{_S}.ingest.counting.centres"],
    f"{_S}.ingest.dates": [f"{_S}.ingest.language.dates"],
    f"{_S}.ingest.headings": [f"{_S}.ingest.language.headings"],
    f"{_S}.ingest.layout": [f"{_S}.ingest.tabulation.layout"],
    f"{_S}.ingest.mapping": [f"{_S}.ingest.tabulation.mapping", f"{_S}.ingest.tabulation.assigning"],
    f"{_S}.ingest.patients": [f"{_S}.ingest.counting.patients"],
    f"{_S}.ingest.register": [f"{_S}.ingest.counting.register"],
    f"{_S}.ingest.tables": [f"{_S}.ingest.tabulation.tables", f"{_S}.ingest.tabulation.table"],
    f"{_S}.ingest.values": [f"{_S}.ingest.tabulation.values"],
    f"{_S}.ingest.wording": [f"{_S}.ingest.language.wording"],
    f"{_S}.intake": [f"{_S}.http.intake"],
    f"{_S}.jobs.desk": [f"{_S}.jobs.service"],
    f"{_S}.jobs.upkeep": [f"{_S}.jobs.reconciler"],
    f"{_S}.limits": [f"{_S}.contract.limits"],
    f"{_S}.logs": [f"{_S}.http.logs"],
    f"{_S}.metrics": [f"{_S}.http.metrics"],
    f"{_S}.observe": [f"{_S}.http.observe"],
    f"{_S}.offload": [f"{_S}.http.offload"],
    f"{_S}.oidc": [f"{_S}.http.oidc"],
    f"{_S}.operation": [f"{_S}.contract.operation"],
    f"{_S}.parsing": [f"{_S}.contract.parsing"],
    f"{_S}.priors": [f"{_S}.contract.priors"],
    f"{_S}.problems": [f"{_S}.contract.problems"],
    f"{_S}.recruitment.backtest": [f"{_S}.recruitment.backtesting"],
    f"{_S}.recruitment.backtest.routes": [f"{_S}.recruitment.backtesting.routes"],
    f"{_S}.recruitment.backtest.schemas": [f"{_S}.recruitment.backtesting.schemas"],
    f"{_S}.recruitment.backtest.views": [f"{_S}.recruitment.backtesting.views"],
    f"{_S}.recruitment.centres.side_by_side": [
        f"{_S}.recruitment.centres.side_by_side",
        f"{_S}.recruitment.views.completion",
    ],
    f"{_S}.recruitment.routes": [f"{_S}.recruitment.forecasting.routes"],
    f"{_S}.schemas": [f"{_S}.contract.schemas"],
}

# Released names and their present ones. The key is a module of `MOVED`, or "module:Class" or
# "module:function" at its present place, for members and arguments.
RENAMED: dict[str, dict[str, str]] = {
    f"{_R}.distribution.process:Process": {"lumpiness": "rate_kurtosis_error"},
    f"{_R}.distribution.refinement:needs_exact": {"doubt": "kurtosis_error"},
    f"{_R}.distribution.refinement:refined": {"doubt": "kurtosis_error", "sway": "common_variance"},
    f"{_R}.fitting.trend:Trend": {"unrest": "volatility"},
    f"{_R}.pooling": {"LUMPY": "HEAVY_TAILED", "VERY_LUMPY": "VERY_HEAVY_TAILED"},
    f"{_R}.refinement": {"in_doubt": "needs_exact"},
    f"{_R}.screening.passing:Passing": {"hurdles": "stages"},
    f"{_R}.screening.places": {"Places": "Reservations"},
    f"{_S}.jobs.desk": {"Desk": "JobService", "desk": "job_service"},
    f"{_S}.jobs.system:JobSystem": {"upkeep": "reconciler"},
    f"{_S}.jobs.upkeep": {"Upkeep": "Reconciler"},
}


def keep_released_names(module_name: str) -> None:
    """The last line of a package that has lost modules, and of a module that has lost or renamed names."""
    module = sys.modules[module_name]
    if module_name in MOVED:
        vars(module)["__getattr__"] = lambda name: getattr(*_home(module_name, name))
    _stand_in_for_children(module)
    for key, names in RENAMED.items():
        where, _, owner = key.partition(":")
        if where == module_name and owner:
            setattr(module, owner, _with_released_names(getattr(module, owner), names))


def _stand_in_for_children(package: ModuleType) -> None:
    # Left to the import system, `recruitment.forecast` the module would replace the function of that name.
    for old, homes in MOVED.items():
        parent, _, child = old.rpartition(".")
        if parent == package.__name__ and homes[0] != old:
            stand_in = sys.modules.setdefault(old, _StandIn(old))
            vars(package).setdefault(child, stand_in)
            if any(other.startswith(f"{old}.") for other in MOVED):
                vars(stand_in)["__path__"] = []
                _stand_in_for_children(stand_in)


def _home(old: str, name: str) -> tuple[ModuleType, str]:
    """Where a name of a released module is now. Tools that probe every module for dunders import nothing."""
    present = RENAMED.get(old, {}).get(name, name)
    if not name.startswith("__"):
        for module in map(import_module, MOVED[old]):
            if present in vars(module):
                return module, present
    raise AttributeError(f"module {old!r} has no attribute {name!r}")


class _StandIn(ModuleType):
    """A module that has moved. It loads its successor when first used."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        return getattr(*_home(self.__name__, name))

    def __setattr__(self, name: str, value: Any) -> None:
        try:
            module, present = _home(self.__name__, name)
        except AttributeError:
            super().__setattr__(name, value)
        else:
            vars(self).setdefault("_patched", {}).setdefault(name, getattr(module, present))
            setattr(module, present, value)

    def __delattr__(self, name: str) -> None:
        """Mocking libraries undo a patch by deleting it, as they did not find the name here."""
        if name in vars(self).get("_patched", ()):
            setattr(*_home(self.__name__, name), self._patched.pop(name))
        else:
            super().__delattr__(name)

    def __dir__(self) -> list[str]:
        present = {name for home in MOVED[self.__name__] for name in vars(import_module(home))}
        return sorted(present | set(RENAMED.get(self.__name__, ())))


def _with_released_names(owner: Any, names: dict[str, str]) -> Any:
    if not inspect.isclass(owner):
        return _with_released_arguments(owner, names)
    for old, new in names.items():
        setattr(owner, old, property(lambda self, new=new: getattr(self, new)))  # type: ignore[misc]
    owner.__init__ = _with_released_arguments(owner.__init__, names)  # type: ignore[method-assign]
    return owner


def _with_released_arguments(function: Callable[..., Any], names: dict[str, str]) -> Callable[..., Any]:
    if not set(names.values()) & set(inspect.signature(function).parameters):
        return function

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{names.get(name, name): value for name, value in keywords.items()})

    vars(call)["released_arguments"] = names
    return call
