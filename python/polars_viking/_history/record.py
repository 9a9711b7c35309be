"""What a backtest keeps: the rows once, and the forecasts of each model and horizon."""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from functools import cached_property
from typing import Any

import polars as pl

from polars_viking import _native
from polars_viking._basics import checks
from polars_viking._history.timeline import Timeline
from polars_viking._input.columns import Columns
from polars_viking._input.frames import refuse_clashes
from polars_viking._settings.models import AutoEnsemble
from polars_viking._settings.options import Every, Extra, ExtraField, Level, encode_options

NAIVE = "naive"
_RESERVED = ["cutoff", "horizon", "model", "forecast", "variance"]


class Record(Timeline):
    """Each frame of `forecasts` has `forecast` and `variance`, which tell all of a Gaussian. With
    another distribution, the bounds follow, and then each row's `crps`, `log_density` and `rank`.
    `extras` has the columns that the user asked for besides.
    """

    def __init__(
        self,
        frame: pl.DataFrame,
        columns: Columns,
        models: Mapping[str, object],
        intercept: bool,
        every: Every,
        start: object,
        levels: list[float],
        extra: list[ExtraField],
    ) -> None:
        super().__init__(frame, columns, intercept, every)
        self.models, self.levels = models, levels
        self._frame, self._columns, self._intercept, self._every = frame, columns, intercept, every
        self.horizons: list[int] = []
        self.forecasts: dict[tuple[str, int], pl.DataFrame] = {}
        self.extra = extra
        self.extras: dict[tuple[str, int], list[pl.Series]] = {}

        refuse_clashes([*self.keys, self.time, self.target], [*_RESERVED, *extra])
        read = [*self._key_columns, self.times.alias(self.time), self._target_column]
        self.rows = self.kept(frame).with_columns(read)
        self.is_reported = _from_start(self.times, start)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"extra": [], "extras": {}} | state)
        if "_is_kept" not in state:
            # The first release kept every row, and left the user's names on times and targets.
            self._is_kept = self.series.is_not_null()
            self._key_columns = [self.rows[key] for key in self.keys]
            self._target_column = self.rows[self.target]
            self.times, self.targets = self.times.alias("time"), self.targets.alias("target")

    def is_gaussian(self, model: str) -> bool:
        return not isinstance(self.models[model], AutoEnsemble)

    def run(self, model: str, horizons: list[int], progress: Callable[[int], None]) -> None:
        self.horizons = horizons
        levels = () if self.is_gaussian(model) else self.levels
        packed, options = self._inputs(model, levels, self.extra)
        results = _native.forecast_horizons(packed, options, horizons, progress)
        for horizon, result in zip(horizons, results, strict=True):
            fields = result.struct.unnest()
            self.forecasts[model, horizon] = fields.drop(self.extra)
            self.extras[model, horizon] = [fields[name] for name in self.extra]

    def rerun(
        self, model: str, horizon: int, rows: pl.Series, level: Level, extra: Extra
    ) -> pl.DataFrame:
        """The same forecasts for some whole series, with more fields."""
        packed, options = self._inputs(model, level, extra)
        results = _native.forecast_horizons(packed.filter(rows), options, [horizon], lambda _: None)
        return results[0].struct.unnest()

    def _inputs(self, model: str, level: Level, extra: Extra) -> tuple[pl.Series, str]:
        settings, columns, intercept = self.models[model], self._columns, self._intercept
        if model == NAIVE:
            columns, intercept = columns.without_features(), True
        options = encode_options(settings, intercept, every=self._every, level=level, extra=extra)
        return self.kept(columns.for_model(settings).evaluate(self._frame)), options

    def context(self, horizon: int, *, with_cutoff: bool = True) -> pl.DataFrame:
        """The rows, with `horizon` and `cutoff`."""
        added = [self.cutoffs(horizon)] if with_cutoff else []
        rows = self.rows.drop(_RESERVED, strict=False)
        return rows.with_columns(*added, horizon=pl.lit(horizon, pl.Int64))

    def is_scored(self, horizon: int) -> pl.Series:
        scored = self.is_reported & self.targets.is_not_null()
        for model in self.models:
            scored &= self.forecasts[model, horizon]["forecast"].is_not_null()
        return scored

    @cached_property
    def _in_time_order(self) -> pl.DataFrame:
        timeline = pl.DataFrame([self.series, self.steps]).with_row_index("row")
        return timeline.sort("series", "step")

    def cutoffs(self, horizon: int) -> pl.Series:
        """The time of the latest row that is at least `horizon` steps earlier."""
        ordered = self._in_time_order
        matched = ordered.with_columns(pl.col("step") - horizon).join_asof(
            ordered, on="step", by="series", check_sortedness=False
        )
        earlier = matched["row_right"].gather(ordered["row"].arg_sort())
        return self.times.gather(earlier).alias("cutoff")

    @cached_property
    def scales(self) -> pl.Series:
        """MASE's divisor: the mean change between targets before `start`, or else overall."""
        row = self._in_time_order["row"]
        parts = {"series": self.series, "target": self.targets, "reported": self.is_reported}
        ordered = pl.DataFrame(parts)[row].drop_nulls("target")
        change = pl.when(pl.col("series").diff() == 0).then(pl.col("target").diff().abs())
        before_start = pl.col("change").filter(~pl.col("reported")).mean()
        scales = (
            ordered.with_columns(change=change)
            .group_by("series")
            .agg(scale=before_start.fill_null(pl.col("change").mean()))
        )
        every_row = self.series.to_frame()
        return every_row.join(scales, on="series", how="left", maintain_order="left")["scale"]

    def choose_model(self, model: str | None) -> str:
        names = list(self.models)
        return names[0] if model is None else checks.choice("model", model, names)

    def choose_horizon(self, horizon: int | None) -> int:
        if horizon is not None and horizon not in self.horizons:
            raise ValueError(checks.refusal("horizon", horizon, f"use one of {self.horizons}"))
        return self.horizons[0] if horizon is None else horizon


def _from_start(times: pl.Series, start: object) -> pl.Series:
    if start is None or times.is_empty():
        return pl.repeat(True, len(times), eager=True)
    try:
        return times.to_frame("time").select(pl.col("time") >= _like(times, start)).to_series()
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        fix = f"use a time that compares with order_by, which has dtype {times.dtype}"
        raise ValueError(checks.refusal("start", start, fix)) from error


def _like(times: pl.Series, start: object) -> pl.Expr:
    """`start` as a literal. A time without a zone is read in the column's."""
    if times.dtype.is_numeric():
        checks.number("start", start)
    elif isinstance(start, int | float):
        raise TypeError(start)
    elif times.dtype in (pl.Date, pl.Datetime):
        start = datetime.fromisoformat(start) if isinstance(start, str) else start
        if not isinstance(start, date):
            raise TypeError(start)
        moment = pl.lit(start if isinstance(start, datetime) else datetime(*start.timetuple()[:3]))
        zone = getattr(times.dtype, "time_zone", None)
        if zone is not None and getattr(start, "tzinfo", None) is not None:
            return moment.dt.convert_time_zone(zone)
        return moment.dt.replace_time_zone(zone, ambiguous="earliest")
    return pl.lit(start)
