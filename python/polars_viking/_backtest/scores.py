"""Groups a backtest's rows, and turns Rust's sums into scores."""

import polars as pl

from polars_viking import _native
from polars_viking._history.record import Record
from polars_viking._input.columns import Keys, expressions
from polars_viking._input.frames import named, refuse_clashes
from polars_viking._settings.options import level_name

_GROUP = "__group"


def score(record: Record, by: Keys) -> pl.DataFrame:
    groupings = _groupings(record, by)
    # Rows keep their groups from one horizon to the next, unless those depend on it.
    splits_horizons = any(part.meta.eq(pl.col("horizon")) for part in groupings)
    by_row = [part for part in groupings if not part.meta.eq(pl.col("horizon"))]
    roots = {name for part in by_row for name in part.meta.root_names()}
    first = record.context(record.horizons[0], with_cutoff="cutoff" in roots)
    names = first.lazy().select(groupings).collect_schema().names()
    formulas = _formulas(record.levels)
    refuse_clashes(names, [formula.meta.output_name() for formula in formulas])

    labels, groups = _number_groups(record, first, by_row)
    sums = []
    for horizon in record.horizons:
        if horizon != record.horizons[0] and not roots.isdisjoint({"horizon", "cutoff"}):
            context = record.context(horizon, with_cutoff="cutoff" in roots)
            labels, groups = _number_groups(record, context, by_row)
        frames = (record.forecasts[model, horizon] for model in record.models)
        forecasts = [frame.drop("rank", strict=False).get_columns() for frame in frames]
        totals = _native.score_sums(
            groups, labels.height, record.targets, record.scales, forecasts, record.levels
        )
        for place, total in enumerate(totals):
            part = labels.with_columns(total.alias("__sums"), __model=place)
            sums.append(
                part.with_columns(horizon=pl.lit(horizon, pl.Int64)) if splits_horizons else part
            )

    models = pl.col("__model").replace_strict(
        dict(enumerate(record.models)), return_dtype=pl.String
    )
    return (
        pl.concat(sums)
        .group_by(named("__model", *names))
        .agg(formulas)
        .sort(named("__model", *names))
        .select(models.alias("model"), pl.exclude("__model"))
    )


def _groupings(record: Record, by: Keys) -> list[pl.Expr]:
    groupings: list[pl.Expr] = []
    for part in expressions("by", by):
        if part.meta.eq(pl.col("series")) and "series" not in record.keys:
            groupings += map(named, record.keys)
        elif not part.meta.eq(pl.col("model")):
            groupings.append(part)
    return groupings


def _number_groups(
    record: Record, rows: pl.DataFrame, groupings: list[pl.Expr]
) -> tuple[pl.DataFrame, pl.Series]:
    """One row of labels per group, and each row's group: −1 for those before `start`."""
    if groupings:
        labels = rows.select(groupings)
        distinct = labels.filter(record.is_reported).unique().with_row_index(_GROUP)
        # A join takes a name such as "*" for a pattern, and in Polars 1.43 takes no selector.
        places = {name: str(place) for place, name in enumerate(labels.columns)}
        matched = labels.rename(places).join(
            distinct.rename(places),
            on=list(places.values()),
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
        number = pl.lit(matched[_GROUP])
    else:
        distinct, number = pl.DataFrame({_GROUP: [0]}), pl.lit(0)
    groups = pl.when(record.is_reported).then(number.cast(pl.Int64)).otherwise(-1)
    return distinct, pl.select(groups).to_series().rechunk()


def _formulas(levels: list[float]) -> list[pl.Expr]:
    def total(name: str) -> pl.Expr:
        return pl.col("__sums").struct.field(name).sum()

    def mean(name: str, count: str = "count") -> pl.Expr:
        return pl.when(total(count) > 0).then(total(name) / total(count))

    per_level = [
        f"{kind}_{level_name(level)}" for level in levels for kind in ("coverage", "width")
    ]
    return [
        total("count").cast(pl.Int64).alias("count"),
        mean("squared").sqrt().alias("rmse"),
        mean("absolute").alias("mae"),
        mean("scaled", "scaled_count").alias("mase"),
        mean("crps").alias("crps"),
        (mean("pinball") if levels else pl.lit(None, pl.Float64)).alias("pinball"),
        mean("log_score", "log_score_count").alias("log_score"),
        *(mean(name).alias(name) for name in per_level),
    ]
