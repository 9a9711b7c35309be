"""Forecasting batch by batch, with state that can be saved."""

import contextlib
import io
import json
import os
import threading
import warnings
from dataclasses import replace
from typing import Any, Self

import polars as pl

from polars_viking import _checks, _native, _options
from polars_viking._columns import Column, Columns, Feature, Keys, single_name
from polars_viking._frames import Frame, refuse_clashes, to_polars
from polars_viking._models import Model, Viking
from polars_viking._options import Every, Extra, Level
from polars_viking._progress import Progress

_SINGLE_ROLES = ("target", "order_by", "breaks", "noise_variance")
# Polars stores Python functions as pickles, and plugins as paths to libraries.
_RUNS_CODE = {"AnonymousFunction", "AnonymousAgg", "FfiPlugin", "Python"}


class Forecaster:
    """One state per series, for rows that arrive in batches. The arguments are `forecast`'s.

    However the rows are cut into batches, and whether or not it is saved and loaded in between,
    it gives the bits of one `forecast` over all of them. Expressions see one batch at a time, so
    compute lags beforehand.

    Examples
    --------
    >>> import polars as pl
    >>> import polars_viking as pv
    >>> past = pl.DataFrame({"day": range(30), "heat": [1, 2, 3] * 10, "load": [12, 14, 16] * 10})
    >>> forecaster = pv.Forecaster("load", "heat", order_by="day")
    >>> forecaster.update(past).columns
    ['day', 'heat', 'load', 'forecast', 'variance']
    >>> future = pl.DataFrame({"day": [30, 31], "heat": [2, 4]})
    >>> forecaster.predict(future)["forecast"].round(1).to_list()
    [14.0, 18.0]
    """

    def __init__(
        self,
        target: Column,
        *features: Feature,
        model: Model = Viking(),
        by: Keys = None,
        order_by: Column,
        intercept: bool = True,
        every: Every = None,
        breaks: Column | None = None,
        level: Level = (),
        extra: Extra = (),
    ) -> None:
        if order_by is None:
            raise ValueError(_checks.refusal("order_by", None, "give the column of times"))
        options = _options.encode(model, intercept, every=every, level=level, extra=extra)
        columns = Columns.parse(target, features, by, order_by, breaks).for_model(model)
        self._attach(_native.Store(options, json.dumps(_names(columns))), columns)

    def _attach(self, store: _native.Store, columns: Columns) -> None:
        self._store, self._columns = store, columns
        self._updating = threading.Lock()

    def update(self, frame: Frame) -> pl.DataFrame:
        """Return the rows with their one-step forecasts, and learn from their targets.

        Each row must be later than its series' last. After an error, no series has changed.
        """
        rows = to_polars(frame)
        with self._updating, Progress("update", rows.height) as progress:
            forecasts = self._store.update(self._columns.evaluate(rows), progress)
        return rows.with_columns(forecasts.struct.unnest())

    def predict(self, frame: Frame) -> pl.DataFrame:
        """Return future rows with forecasts 1, 2, … steps ahead, and change nothing.

        The rows need no target, and any that they have is not used.
        """
        rows = to_polars(frame)
        name = json.loads(self._store.columns()[0])["target"]
        columns = replace(self._columns, target=[pl.lit(None, pl.Float64).alias(name)])
        with Progress("predict", rows.height) as progress:
            forecasts = self._store.predict(columns.evaluate(rows), progress)
        return rows.with_columns(forecasts.struct.unnest())

    @property
    def state(self) -> pl.DataFrame:
        """One row per series: its keys, its last time, and what the model believes at that time."""
        columns = self._store.state()
        refuse_clashes([column.name for column in columns], [])
        return pl.DataFrame(columns)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a Parquet file. Whenever the process dies, the old file or the new one is whole."""
        self._store.save(os.path.expanduser(path), _write_expressions(self._columns))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file that `save` wrote, from Python or from Rust."""
        store = _native.Store.load(os.path.expanduser(path))
        names, expressions = store.columns()
        forecaster = cls.__new__(cls)
        forecaster._attach(store, _read_columns(json.loads(names), expressions))
        return forecaster


def _names(columns: Columns) -> dict[str, Any]:
    """The names as far as they are known without a frame. The first update settles them."""
    names: dict[str, Any] = {}
    for role, parts in vars(columns).items():
        known = [name for name in map(single_name, parts) if name is not None]
        names[role] = next(iter(known), None) if role in _SINGLE_ROLES else known
    return names | {"target": names["target"] or ""}


def _write_expressions(columns: Columns) -> str | None:
    """The roles that are more than names, in Polars' JSON."""
    computed = {
        role: [_serialize(role, part) for part in parts]
        for role, parts in vars(columns).items()
        if not all(part.meta.is_column() for part in parts)
    }
    return json.dumps(computed) if computed else None


def _serialize(role: str, part: pl.Expr) -> str:
    # Without cloudpickle, Polars itself refuses a Python function.
    with contextlib.suppress(pl.exceptions.ComputeError):
        if not _runs_code(serialized := part.meta.serialize(format="json")):
            return serialized
    raise ValueError(
        f"{role} calls a Python function or a plugin, which a file cannot hold safely; "
        "compute the column beforehand, and give the Forecaster its name"
    )


def _runs_code(serialized: str) -> bool:
    keys: set[str] = set()
    json.loads(serialized, object_pairs_hook=lambda pairs: keys.update(key for key, _ in pairs))
    return not keys.isdisjoint(_RUNS_CODE)


def _read_columns(names: dict[str, Any], expressions: str | None) -> Columns:
    listed = {role: [name] if isinstance(name, str) else name or [] for role, name in names.items()}
    roles = {role: [pl.col(name) for name in parts] for role, parts in listed.items()}
    for role, parts in json.loads(expressions or "{}").items():
        if any(map(_runs_code, parts)):
            raise ValueError(f"the saved {role} would run code, so the file was altered")
        try:
            roles[role] = [pl.Expr.deserialize(io.StringIO(part), format="json") for part in parts]
        except pl.exceptions.PolarsError:
            warnings.warn(
                f"this version of Polars cannot read the saved expressions of {role}; the state "
                f"is whole, but compute the columns {listed[role]} before each update and predict",
                stacklevel=3,
            )
    return Columns(**roles)
