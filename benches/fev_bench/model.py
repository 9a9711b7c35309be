"""AutoEnsemble on tables in fev's layout: a row per item, and a list in each varying column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl
import polars.selectors as cs

import polars_viking as pv

# From pandas' names of frequencies, less the letter that says start or end.
UNITS = {
    "s": "s",
    "min": "m",
    "h": "h",
    "D": "d",
    "B": "bd",
    "W": "w",
    "M": "mo",
    "Q": "q",
    "Y": "y",
}
MOST_LEVELS = 8
RARE = "(rare)"


@dataclass(frozen=True)
class Layout:
    """What the columns of a task mean, and what is asked."""

    item: str
    time: str
    targets: Sequence[str]
    known: Sequence[str]
    frequency: str
    quantiles: Sequence[float]

    def features(self) -> dict[str, str]:
        """Under names of ours, which no output or pattern can clash with."""
        return {name: f"x{place}" for place, name in enumerate(self.known)}


class Rolling:
    """Learns each row once, over windows that come in time order. Each target is a series."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._forecaster = pv.Forecaster(
            "y",
            *layout.features().values(),
            model=pv.AutoEnsemble(fill_missing=True),
            by=["item", "target"],
            order_by="time",
            every=every(layout.frequency),
            level=sorted({level_of(share) for share in layout.quantiles} - {0}),
            extra="median",
        )
        self._rows_seen: dict[str, int] = {}
        self._levels: dict[str, list[str]] = {}

    def forecast(self, past: pl.DataFrame, future: pl.DataFrame) -> dict[str, pl.DataFrame]:
        """For each target, a row per item with a list of `predictions`, and one per quantile."""
        layout = self._layout
        self._forecaster.update(self._long(self._unseen(past)))
        rows = self._forecaster.predict(self._long(future))
        fields = {"predictions": "median"} | {str(q): field_of(q) for q in layout.quantiles}
        return {
            target: rows.filter(target=target)
            .join(self._last_values(past, target), on="item", maintain_order="left")
            .group_by("item", maintain_order=True)
            # A series has no forecast before its third target.
            .agg(pl.coalesce(field, "last", 0.0).alias(name) for name, field in fields.items())
            .drop("item")
            for target in layout.targets
        }

    def _last_values(self, past: pl.DataFrame, target: str) -> pl.DataFrame:
        known = pl.col(target).list.filter(pl.element().is_finite())
        return past.select(item=self._layout.item, last=known.list.last())

    def _unseen(self, past: pl.DataFrame) -> pl.DataFrame:
        items, lengths = past[self._layout.item], past[self._layout.time].list.len()
        seen = pl.Series([self._rows_seen.get(item, 0) for item in items])
        self._rows_seen.update(zip(items, lengths, strict=True))
        return past.with_columns(cs.list().list.slice(pl.lit(seen))).filter(lengths > seen)

    def _long(self, table: pl.DataFrame) -> pl.DataFrame:
        layout = self._layout
        features = (table[name].alias(ours) for name, ours in layout.features().items())
        shared = pl.DataFrame(
            [table[layout.item].alias("item"), table[layout.time].alias("time"), *features]
        )
        rows = shared.explode(cs.list(), empty_as_null=False)
        texts = rows.select(cs.string() - cs.by_name("item"))
        rows = rows.with_columns(self._as_enum(column) for column in texts)

        def values(target: str) -> pl.Series | None:
            return table[target].explode(empty_as_null=False) if target in table else None

        return pl.concat(
            rows.with_columns(target=pl.lit(target), y=pl.lit(values(target)).cast(pl.Float64))
            for target in layout.targets
        )

    def _as_enum(self, column: pl.Series) -> pl.Series:
        """Its levels are the commonest of the first window."""
        column = column.fill_null("")
        if column.name not in self._levels:
            counts = column.value_counts().sort("count", column.name, descending=True)
            self._levels[column.name] = counts[column.name].head(MOST_LEVELS).to_list()
        levels = self._levels[column.name]
        return column.replace_strict(levels, levels, default=RARE).cast(pl.Enum([*levels, RARE]))


def every(frequency: str) -> str:
    """Such as "15m" for "15min", and "1q" for "QS-OCT"."""
    parts = re.fullmatch(rf"(\d*)({'|'.join(UNITS)})[SE]?(-\w+)?", frequency)
    if parts is None:
        raise ValueError(f"no `every` is known for the frequency {frequency!r}")
    return f"{parts[1] or 1}{UNITS[parts[2]]}"


def level_of(quantile: float) -> float:
    return round(abs(200 * quantile - 100), 4)


def field_of(quantile: float) -> str:
    side = "lo" if quantile < 0.5 else "hi"
    return f"{side}_{level_of(quantile):g}" if level_of(quantile) else "median"
