"""What a backtest gives its user: tables, scores and charts."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import polars as pl

from polars_viking import _native
from polars_viking._backtest.nixtla import model_columns, unique_ids
from polars_viking._backtest.scores import score
from polars_viking._basics.optional import require
from polars_viking._history.record import Record
from polars_viking._input.columns import Keys
from polars_viking._input.frames import named
from polars_viking._settings.options import level_name

if TYPE_CHECKING:
    import altair


class Backtest:
    """The result of `backtest`, which is the only way to make one."""

    def __init__(self, record: Record) -> None:
        self._record = record

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release had another name for the record.
        vars(self).update({"_record" if n == "_trial" else n: value for n, value in state.items()})

    def __repr__(self) -> str:
        record = self._record
        return (
            f"Backtest(models={list(record.models)}, horizons={record.horizons})\n"
            f"of {record.target!r}, on {record.is_reported.sum():,} rows of "
            f"{record.series.n_unique():,} series"
        )

    @cached_property
    def forecasts(self) -> pl.DataFrame:
        """Long form: keys, time, `cutoff`, `horizon`, `model`, target, `forecast`, `variance`,
        bounds and any extras. The cutoff is the last time that a forecast could learn from.
        """
        record, parts = self._record, []
        for horizon in record.horizons:
            context = record.context(horizon)
            for model in record.models:
                part = context.hstack(record.forecasts[model, horizon]).select(
                    named(*record.keys, record.time, "cutoff", "horizon"),
                    pl.lit(model).alias("model"),
                    named(record.target, "forecast", "variance"),
                    *self._bounds(model, "{side}_{level}"),
                )
                part = part.hstack(record.extras.get((model, horizon), []))
                parts.append(part.filter(record.is_reported))
        return pl.concat(parts, rechunk=False)

    @cached_property
    def unscored(self) -> pl.DataFrame:
        """The series with no scored row, such as those that are too short, and their row counts."""
        record = self._record
        scored = pl.DataFrame(
            [record.series, record.is_scored(min(record.horizons)).alias("scored")]
        )
        series = scored.with_row_index().group_by("series", maintain_order=True)
        counts = series.agg(pl.col("index").first(), pl.col("scored").any(), n_rows=pl.len())
        counts = counts.filter(~pl.col("scored"))
        first_rows = record.rows[counts["index"]]
        return pl.DataFrame([*(first_rows[key] for key in record.keys), counts["n_rows"]])

    def scores(self, by: Keys = None) -> pl.DataFrame:
        """Scores by model, pooled over the rows that every model forecast.

        Returns `count`, `rmse`, `mae`, `mase`, `crps`, `pinball` (the mean over all bounds),
        `log_score` (minus the log density), and `coverage_90` and `width_90` for each level.
        The first three errors are those of `forecast`, the mean. The rest score each model's own
        distribution; where that puts mass at zero, a zero's log score is that of its probability.

        Parameters
        ----------
        by
            What else to group by: "series", "horizon", "cutoff", any column of the frame, or
            expressions of those, such as `pl.col("date").dt.month()`.
        """
        return score(self._record, by)

    def to_nixtla(self, horizon: int | None = None, *, cutoff: bool = False) -> pl.DataFrame:
        """The scored rows as `utilsforecast.evaluate` takes them: `unique_id`, `ds`, `y`, a column
        per model, and bounds such as `auto-lo-90`.

        Several keys are joined by slashes. A model whose name would be misread there, such as "y"
        or "metric", gets another with a warning.

        Parameters
        ----------
        horizon
            One horizon. By default all are stacked.
        cutoff
            Whether to add `cutoff`. With it, `evaluate` scores each cutoff apart.
        """
        record, parts = self._record, []
        keys = [record.rows[key] for key in record.keys]
        ids = unique_ids(keys or [pl.repeat(record.target, record.rows.height, eager=True)])
        models = model_columns(record.models)
        for step in record.horizons if horizon is None else [record.choose_horizon(horizon)]:
            columns = [ids, record.times.alias("ds")]
            columns += [record.cutoffs(step)] if cutoff else []
            columns.append(record.targets.alias("y"))
            for model, name in models.items():
                bounds = self._bounds(model, "-{side}-{level}", prefix=name)
                point = pl.col("forecast").alias(name)
                columns.extend(record.forecasts[model, step].select(point, *bounds))
            parts.append(pl.DataFrame(columns).filter(record.is_scored(step)))
        return pl.concat(parts)

    def plot(
        self, series: Any = None, *, model: str | None = None, horizon: int | None = None
    ) -> "altair.HConcatChart":
        """Chart forecasts with their band, and the paths of the coefficients and variances.

        For `AutoEnsemble` it shows the latest rows, and the components in place of those paths.

        Parameters
        ----------
        series
            A key (a tuple for several `by` columns), or a list of up to 6. By default the first.
        model, horizon
            By default the first.
        """
        require("altair", "plot")
        from polars_viking._charts.paths import plot_paths

        record = self._record
        return plot_paths(
            record, series, record.choose_model(model), record.choose_horizon(horizon)
        )

    def plot_diagnostics(
        self, series: Any = None, *, model: str | None = None, horizon: int | None = None
    ) -> "altair.VConcatChart":
        """Chart rolling error and bias, calibration and Q-Q. By default of all series and models,
        at the first horizon. The arguments are those of `plot`.
        """
        require("altair", "plot")
        from polars_viking._charts.diagnostics import plot_diagnostics

        record = self._record
        models = list(record.models) if model is None else [record.choose_model(model)]
        return plot_diagnostics(record, series, models, record.choose_horizon(horizon))

    def _bounds(self, model: str, pattern: str, prefix: str = "") -> list[pl.Expr]:
        bounds = []
        for level in self._record.levels:
            reach = _native.interval_reach(level) * pl.col("variance").sqrt()
            for side, offset in (("lo", -reach), ("hi", reach)):
                own = pl.col(f"{side}_{level_name(level)}")
                bound = pl.col("forecast") + offset if self._record.is_gaussian(model) else own
                name = prefix + pattern.format(side=side, level=level_name(level))
                bounds.append(bound.alias(name))
        return bounds
