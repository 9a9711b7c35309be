"""Forecasting batch by batch, with state that can be saved."""

import copy
import io
import json
import numbers
import os
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import IO, TYPE_CHECKING, Any, Self, TypeAlias

import polars as pl

from polars_viking import _native
from polars_viking._basics import checks
from polars_viking._basics.notices import warn
from polars_viking._basics.optional import require
from polars_viking._basics.progress import Progress
from polars_viking._forecaster import future, labels, totals
from polars_viking._forecaster.overwrites import with_outputs
from polars_viking._forecaster.saving.recipe import Recipe
from polars_viking._forecaster.summary import summary
from polars_viking._history.timeline import Timeline
from polars_viking._input import reads
from polars_viking._input.columns import Column, Columns, Feature, Keys, evaluate, expressions
from polars_viking._input.frames import Frame, refuse_clashes, to_polars
from polars_viking._input.shortfalls import Shortfalls
from polars_viking._input.watch import RowWatch
from polars_viking._settings.models import Model, Viking
from polars_viking._settings.options import Every, Extra, Level, encode_options

if TYPE_CHECKING:
    import altair

PathOrFile: TypeAlias = str | os.PathLike[str] | IO[bytes]
_FAN_LEVELS = (50, 80, 95)


class Forecaster:
    """One state per series, for rows that arrive in batches. The arguments are `forecast`'s.

    However the rows are cut into batches, and whether or not it is saved and loaded in between,
    it gives exactly the results of one `forecast` over all of them. Expressions see one batch at a
    time, so use `lag` for earlier targets.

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
            raise ValueError(checks.refusal("order_by", None, "give the column of times"))
        options = encode_options(model, intercept, every=every, level=level, extra=extra)
        columns = Columns.parse(target, features, by, order_by, breaks).for_model(model)
        columns.check_terms(options)
        recipe = Recipe(columns)
        self._attach(_native.Store(options, recipe.names()), recipe)

    def _attach(self, store: _native.Store, recipe: Recipe) -> None:
        self._store, self._recipe = store, recipe
        self._updating = threading.Lock()
        self._watch = RowWatch(store.keys)
        terms = (term for _, term in self._names()["terms"])
        self._shortfalls = Shortfalls([json.loads(store.options())["model"]], terms)

    def _names(self) -> Any:
        return json.loads(self._store.columns()[0])

    def __repr__(self) -> str:
        return summary(json.loads(self._store.options()), self._names(), self._store.series_count())

    def update(self, frame: Frame, *, skip_seen: bool = False) -> pl.DataFrame:
        """Return the rows with their one-step forecasts, and learn from their targets.

        Each row must be later than its series' last. With `every`, that is its last learned row,
        so a row that came without its target can come again with it. `skip_seen=True` passes over
        earlier rows, and returns them with null outputs. After an error, no series has changed.
        """
        skip_seen = checks.flag("skip_seen", skip_seen)
        rows = to_polars(frame, self._recipe.columns)
        with self._updating, Progress("update", rows.height) as progress:
            columns = self._recipe.for_rows(rows)
            self._watch.check(rows, columns.parts(), columns.by)
            packed = columns.evaluate(rows)
            outputs, batch = self._store.rehearse(packed, skip_seen, progress)
            result = with_outputs(rows, outputs, self._recipe.columns.parts())
            if rows.height:
                self._check_rows(rows, packed)
                self._shortfalls.check_nulls(packed, are_first_rows=not self._store.series_count())
                self._recipe = self._recipe_after(rows, columns)
            self._store.commit(batch)
        return result

    def _recipe_after(self, rows: pl.DataFrame, columns: Columns) -> Recipe:
        ahead = columns.known_ahead()
        return replace(
            self._recipe,
            casts=future.casts_to_given_dtypes(rows, columns),
            retyped=labels.retyped_labels(columns, rows),
            selected=reads.selected(ahead, rows) if reads.selectors(ahead) else None,
        )

    def _check_rows(self, rows: pl.DataFrame, packed: pl.Series) -> None:
        self._shortfalls.check_calendar(packed)
        lacking = [name for name in self._recipe.selected or () if name not in rows]
        if lacking:
            warn(
                f"the rows lack {lacking}, which the features have read through a selector, so "
                "those are computed without them; add the columns"
            )

    def predict(self, frame: Frame | int) -> pl.DataFrame:
        """Return future rows with forecasts 1, 2, … steps ahead, and change nothing.

        Give the rows, which need no target, or a number of steps, which stands for `future(steps)`.

        Examples
        --------
        >>> import polars as pl
        >>> import polars_viking as pv
        >>> forecaster = pv.Forecaster("load", order_by="day", every=7)
        >>> _ = forecaster.update(pl.DataFrame({"day": range(0, 70, 7), "load": 5.0}))
        >>> forecaster.predict(2).select("day", pl.col("forecast").round(1)).rows()
        [(70, 5.0), (77, 5.0)]
        """
        rows, columns = self._future_rows(frame)
        outputs = self._run_ahead("predict", self._store.predict, rows, columns)
        return with_outputs(rows, outputs, self._recipe.columns.parts())

    def predict_total(self, frame_or_steps: Frame | int, *, by: Keys = None) -> pl.DataFrame:
        """Sum future rows by group, with intervals that allow for errors that move together.

        Returns a row per group: `by`, `count`, `forecast`, `variance`, the bounds, and `median` if
        that is in `extra`. `forecast` is the sum of `predict`'s, and null if any of those is. It
        needs `AutoEnsemble`.

        Parameters
        ----------
        frame_or_steps
            The future rows, or a number of steps, as for `predict`.
        by
            Names or expressions over those rows. By default the series' keys; `[]` for one total.

        Examples
        --------
        >>> import polars as pl
        >>> import polars_viking as pv
        >>> past = pl.DataFrame({"quarter": range(80), "sales": [10, 20, 40, 30] * 20})
        >>> model = pv.AutoEnsemble(season=[4])
        >>> forecaster = pv.Forecaster("sales", model=model, order_by="quarter", every=1)
        >>> _ = forecaster.update(past)
        >>> years = forecaster.predict_total(8, by=(pl.col("quarter") // 4).alias("year"))
        >>> years.select("year", "count", pl.col("forecast").round()).rows()
        [(20, 4, 100.0), (21, 4, 100.0)]
        """
        groupings = expressions("by", by)
        rows, columns = self._future_rows(frame_or_steps)
        groups = evaluate(rows, columns.by) if by is None else totals.group_labels(rows, groupings)

        def add_up(packed: pl.Series, progress: Progress) -> pl.Series:
            return self._store.predict_total(packed, totals.as_codes(groups), progress)

        sums = self._run_ahead("predict_total", add_up, rows, columns)
        return totals.with_labels(sums.struct.unnest(), groups)

    def simulate(
        self, frame_or_steps: Frame | int, *, paths: int = 200, seed: int = 0
    ) -> pl.DataFrame:
        """Return future rows with an Array column `paths`, of values that each might take.

        Path k of every row belongs to one joint future. Each row's paths follow its bands, and
        their sums follow `predict_total`. A series' paths do not depend on which others are
        present. It needs `AutoEnsemble`.

        Examples
        --------
        >>> import polars as pl
        >>> import polars_viking as pv
        >>> past = pl.DataFrame({"day": range(60), "sales": [3, 0, 5, 1, 0, 2] * 10})
        >>> forecaster = pv.Forecaster("sales", model=pv.AutoEnsemble(), order_by="day", every=1)
        >>> _ = forecaster.update(past)
        >>> forecaster.simulate(14, paths=500)["paths"].to_numpy().shape
        (14, 500)
        """
        paths = checks.whole("paths", paths, *_native.PATHS)
        seed = checks.whole("seed", seed, 0, 2**64 - 1)
        rows, columns = self._future_rows(frame_or_steps)

        def draw(packed: pl.Series, progress: Progress) -> pl.Series:
            return self._store.simulate(packed, paths, seed, progress)

        drawn = self._run_ahead("simulate", draw, rows, columns)
        return with_outputs(rows, drawn.to_frame().to_struct(), self._recipe.columns.parts())

    def _run_ahead(
        self,
        label: str,
        run: Callable[[pl.Series, Progress], pl.Series],
        rows: pl.DataFrame,
        columns: Columns,
    ) -> pl.Series:
        packed = columns.evaluate(rows)
        with Progress(label, rows.height) as progress:
            outputs = run(packed, progress)
        self._check_rows(rows, packed)
        return outputs

    def plot(self, history: Frame, frame: Frame | int, series: Any = None) -> "altair.ConcatChart":
        """Chart recent history, and then the forecasts in a fan of their intervals.

        The fan has the Forecaster's levels, or else 50, 80 and 95. Nothing is learned.

        Parameters
        ----------
        history
            Rows with keys, times and targets, since the state holds none. The latest are shown,
            and any that fall within the fan.
        frame
            The future rows, or a number of steps, as for `predict`.
        series
            A key (a tuple for several `by` columns), or a list of up to 6. By default the first 4.

        Examples
        --------
        >>> import polars as pl
        >>> import polars_viking as pv
        >>> past = pl.DataFrame({"quarter": range(80), "sales": [10, 20, 40, 30] * 20})
        >>> model = pv.AutoEnsemble(season=[4])
        >>> forecaster = pv.Forecaster("sales", model=model, order_by="quarter", every=1)
        >>> _ = forecaster.update(past)
        >>> chart = forecaster.plot(past, 8)
        """
        require("altair", "plot")
        from polars_viking._charts.fan import plot_fans

        rows, columns = self._future_rows(frame)
        ahead = Timeline(rows, columns.without_features())
        packed = ahead.kept(columns.evaluate(rows))
        self._check_rows(rows, packed)

        def predict(chosen: pl.Series) -> pl.DataFrame:
            fan = self._store.predict_fan(packed.filter(chosen), _FAN_LEVELS, lambda _: None)
            return fan.struct.unnest()

        past = to_polars(history, self._recipe.columns.without_features())
        past_columns = self._recipe.for_rows(past).without_features()
        return plot_fans(Timeline(past, past_columns), ahead, predict, series)

    def _future_rows(self, frame: Frame | int) -> tuple[pl.DataFrame, Columns]:
        is_steps = isinstance(frame, numbers.Number)
        rows = self.future(frame) if is_steps else to_polars(frame, self._recipe.columns)
        names = self._names()
        no_target = pl.lit(None, pl.Float64).alias(names["target"])
        columns = self._recipe.for_rows(rows, target=no_target)
        given = [*names["by"], names["order_by"]]
        replaced = labels.replaced_inputs(columns, rows, given)
        if is_steps:
            columns = future.with_labels_as_given(
                replace(columns, breaks=[]), rows, given, replaced
            )
            future.check_features_follow(columns, rows, names["features"], self._recipe.selected)
            return rows, columns
        columns = future.with_ready_labels(columns, rows)
        if replaced and self._are_from_future(columns, rows, replaced):
            columns = future.with_labels_as_given(columns, rows, given, replaced)
        self._watch.check(rows, [], columns.by)
        return rows, columns

    def _are_from_future(self, columns: Columns, rows: pl.DataFrame, replaced: list[str]) -> bool:
        try:
            upcoming = self.future(1)
        except ValueError:
            return False
        return labels.are_computed_already(columns, rows, upcoming, replaced, self._recipe.retyped)

    def future(self, steps: int) -> pl.DataFrame:
        """The keys and times of the `steps` rows after each series' last. It needs `every`.

        They have the dtypes that `update` was given. Join the future features on them, and pass
        the result to `predict`.
        """
        columns = self._store.future(checks.whole("steps", steps, *_native.HORIZON))
        refuse_clashes([column.name for column in columns], [])
        return future.cast_where_possible(pl.DataFrame(columns), self._recipe.casts)

    @property
    def state(self) -> pl.DataFrame:
        """One row per series: its keys, its last time, and what the model believes at that time."""
        columns = self._store.state()
        refuse_clashes([column.name for column in columns], [])
        return pl.DataFrame(columns)

    def save(self, path: PathOrFile) -> None:
        """Write a Parquet file, to a path or to a binary file object.

        With a path, whenever the process dies, the old file or the new one is whole.
        """
        if isinstance(path, str | os.PathLike):
            self._store.save(os.path.expanduser(path), self._recipe.write())
            return
        _check_binary_file(path, "write")
        left = self._store.to_bytes(self._recipe.write())
        # An unbuffered file may take only some of what it is given.
        while 0 < (written := path.write(left) or 0) < len(left):
            left = left[written:]

    @classmethod
    def load(cls, path: PathOrFile, *, columns: pl.Expr | Iterable[pl.Expr] = ()) -> Self:
        """Read what `save` wrote, from Python or from Rust. Nothing in the file is run.

        `columns` has expressions that take the place of the saved ones of the same output names.
        It is for those that this version of Polars cannot read, of which `load` warns.
        """
        supplied = expressions("columns", columns)
        if isinstance(path, str | os.PathLike):
            store = _native.Store.load(os.path.expanduser(path))
        else:
            _check_binary_file(path, "read")
            store = _native.Store.from_bytes(bytes(path.read()))
        forecaster = cls.__new__(cls)
        forecaster._attach(store, Recipe.read(*store.columns(), supplied))
        if not supplied and (lacking := forecaster._recipe.lacking()):
            warn(
                f"the saved expressions for {lacking} call Python, or this Polars cannot read "
                "them; the state is whole, but pass them again, as in load(path, columns=[...])"
            )
        return forecaster

    def __copy__(self) -> Self:
        twin = type(self).__new__(type(self))
        with self._updating:
            vars(twin).update(vars(self))
            twin._attach(self._store.copy(), self._recipe)
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = copy.copy(self)
        vars(twin).update(copy.deepcopy(self._callers_attributes(), memo))
        return twin

    def __getstate__(self) -> tuple[bytes, Recipe | None, dict[str, Any]]:
        """The state file, which outlives this version of Polars, and whatever it cannot hold."""
        with self._updating:
            try:
                saved, recipe = self._recipe.write(), self._recipe if self._recipe.unread else None
            except ValueError:
                saved, recipe = None, self._recipe
            return self._store.to_bytes(saved), recipe, self._callers_attributes()

    def __setstate__(self, state: tuple[bytes, Recipe | None, dict[str, Any]]) -> None:
        file, recipe, attributes = state
        vars(self).update(attributes)
        store = _native.Store.from_bytes(file)
        self._attach(store, recipe or Recipe.read(*store.columns(), []))

    def _callers_attributes(self) -> dict[str, Any]:
        ours = ("_store", "_recipe", "_updating", "_watch", "_shortfalls")
        return {name: value for name, value in vars(self).items() if name not in ours}


def _check_binary_file(path: object, method: str) -> None:
    if isinstance(path, io.TextIOBase) or not hasattr(path, method):
        fix = "use a path, or a file object opened in binary mode"
        raise TypeError(checks.refusal("path", path, fix))
