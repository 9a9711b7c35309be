"""The names that pickles hold, which stay as they are wherever the code moves.

A public class or function is pickled as `polars_viking.Name`, and any other class as a name of
this module. The releases that wrote their private modules' paths find those leading here too.
"""

import inspect
import sys
from typing import Any

from polars_viking._forecaster.saving.recipe import Recipe, Unread
from polars_viking._history.record import Record
from polars_viking._input.columns import Columns
from polars_viking._settings.models import Naive
from polars_viking._settings.terms import Term

_PRIVATE = (Columns, Naive, Recipe, Record, Term, Unread)
_FORMER_NAMES = {"Trial": Record, "_Unread": Unread}
_FORMER_MODULES = (
    "_backtest.record",
    "_columns",
    "_models",
    "_prior",
    "_saving",
    "_saving.recipe",
    "_terms",
    "_trial",
)


def settle_names(public: dict[str, Any]) -> None:
    for item in public.values():
        _move(item, "polars_viking")
    for item in _PRIVATE:
        _move(item, __name__)
    globals().update(public | _FORMER_NAMES)
    for module in _FORMER_MODULES:
        sys.modules[f"polars_viking.{module}"] = sys.modules[__name__]


def _move(item: Any, module: str) -> None:
    """A class takes its methods along, or doctest would take them for another module's."""
    methods = (getattr(member, "__func__", member) for member in vars(item).values())
    for moved in (item, *filter(inspect.isfunction, methods)):
        moved.__module__ = module
