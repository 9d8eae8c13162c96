"""Noise-aware predictive control for a home's heat pump.

The names in ``__all__`` are the public Python interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quietheat.building.model_file import load_model, model_from_dict
    from quietheat.control.controller import Controller
    from quietheat.control.site import Site
    from quietheat.control.state import State
    from quietheat.control.values import Decision, Forecast, Observation
    from quietheat.errors import InputError, QuietheatError

__version__ = "0.1.0"
__all__ = [
    "Controller",
    "Decision",
    "Forecast",
    "InputError",
    "Observation",
    "QuietheatError",
    "Site",
    "State",
    "load_model",
    "model_from_dict",
]

# Imported on first use, so that a command such as the health probe does not wait for the solvers.
_HOMES = {
    "building.model_file": ("load_model", "model_from_dict"),
    "control.controller": ("Controller",),
    "control.site": ("Site",),
    "control.state": ("State",),
    "control.values": ("Decision", "Forecast", "Observation"),
    "errors": ("InputError", "QuietheatError"),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
