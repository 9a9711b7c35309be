"""Names for Nixtla's tables, in which some names have a meaning of their own."""

import re
from collections.abc import Collection

import polars as pl

from polars_viking._basics.notices import warn

# utilsforecast would read these as its own columns, as bounds, or as Polars' patterns.
_TAKEN = re.compile(r"unique_id|ds|y|cutoff|metric|\*|\^.*\$", re.DOTALL)
_BOUND = re.compile(r"-(lo|hi)-(?=\d)")


def model_columns(models: Collection[str]) -> dict[str, str]:
    """Each model's column: its name, unless that would be misread."""
    columns: dict[str, str] = {}
    for model in models:
        name = _BOUND.sub(r"_\1_", model)
        while _TAKEN.fullmatch(name) or (name != model and name in [*models, *columns.values()]):
            name += "_model"
        if name != model:
            warn(f"utilsforecast would misread {model!r}, so that model's column is {name!r}")
        columns[model] = name
    return columns


def unique_ids(keys: list[pl.Series]) -> pl.Series:
    """The key, or the keys joined by slashes. They are escaped if two series would be merged."""
    if len(keys) == 1:
        return keys[0].alias("unique_id")
    parts = pl.DataFrame({str(place): _as_text(key) for place, key in enumerate(keys)})

    def joined(texts: pl.Expr) -> pl.Series:
        return parts.select(unique_id=pl.concat_str(texts, separator="/")).to_series()

    plain = joined(pl.all().fill_null("null"))
    if plain.n_unique() == parts.n_unique():
        return plain
    return joined(pl.all().str.replace_many(["\\", "/"], ["\\\\", "\\/"]).fill_null("\\N"))


def _as_text(key: pl.Series) -> pl.Series:
    key = key.alias("key")
    if key.dtype == pl.Duration:
        return key.dt.to_string()
    try:
        return key.cast(pl.String)
    except pl.exceptions.PolarsError:
        # Such as bytes that are not UTF-8.
        return pl.Series([None if value is None else repr(value) for value in key.to_list()])
