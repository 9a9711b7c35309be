"""Which columns play which part, and the one struct in which they go to Rust."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import polars as pl
import polars.selectors as cs

from polars_viking import _native
from polars_viking._basics import checks
from polars_viking._input.windows import check_windows
from polars_viking._native import MOST_FEATURES
from polars_viking._settings.prior import row_drift, row_noise
from polars_viking._settings.terms import Term, formulas, is_term

Column: TypeAlias = str | pl.Expr
Feature: TypeAlias = Column | Term | float | Iterable[Column | Term]
Keys: TypeAlias = Column | Iterable[Column] | None

# A selector may match nothing, but a struct may not be empty. Rust drops this field.
_FILLER = pl.lit(None).alias("__no_feature__")


@dataclass(frozen=True)
class Columns:
    """The expressions of each role. A selector may stand for several columns."""

    target: list[pl.Expr]
    features: list[pl.Expr]
    by: list[pl.Expr]
    order_by: list[pl.Expr]
    breaks: list[pl.Expr]
    noise_variance: list[pl.Expr] = field(default_factory=list)
    drift_variances: list[pl.Expr] = field(default_factory=list)
    # What `lag(of=...)` reads. A plain default also serves the pickles that lack it.
    past_only: Sequence[pl.Expr] = ()

    @classmethod
    def parse(
        cls,
        target: Column,
        features: Iterable[Feature],
        by: Keys,
        order_by: Column | None,
        breaks: Column | None = None,
    ) -> Self:
        given = [part for feature in features for part in _listed("features", feature)]
        flat = [_expression("features", part) for part in given]
        _check_features(flat)
        columns = cls(
            target=[_set_apart(_expression("target", target), flat)],
            features=flat,
            by=expressions("by", by),
            order_by=_at_most_one("order_by", order_by),
            breaks=_at_most_one("breaks", breaks),
            past_only=_sources([part for part in given if isinstance(part, Term)]),
        )
        _refuse_nul(map(single_name, columns.parts()))
        check_windows([*columns.target, *flat, *columns.breaks, *columns.past_only], columns.by)
        return columns

    def parts(self) -> list[pl.Expr]:
        """The expressions of every role."""
        return [part for role in vars(self).values() for part in role if isinstance(part, pl.Expr)]

    def labels(self) -> list[pl.Expr]:
        """The keys, and then the time."""
        return self.by + self.order_by

    def known_ahead(self) -> list[pl.Expr]:
        """What every forecast needs of its row, beside the labels."""
        return self.features + self.noise_variance + self.drift_variances

    def for_model(self, model: object) -> Self:
        """Adds any variances that the model's prior takes from columns."""
        prior = getattr(model, "prior", None)
        return replace(self, noise_variance=row_noise(prior), drift_variances=row_drift(prior))

    def without_features(self) -> Self:
        """Only what tells the series, their times and their targets."""
        return type(self)(self.target, [], self.by, self.order_by, [])

    def terms(self) -> list[Any]:
        """Their JSON."""
        return formulas(map(single_name, self.features))

    def check_terms(self, options: str) -> None:
        """Refuses terms that do not fit the options, or are too many, without waiting for rows."""
        names = [name for name in map(single_name, self.features) if name]
        if any(map(is_term, names)):
            _native.check_features(names, options)

    def pack(self) -> pl.Expr:
        roles = vars(self) | {"by": [part for key in self.by for part in _as_text(key)]}
        if self.features and not any(map(single_name, self.features)):
            roles = roles | {"features": [*self.features, _FILLER]}
        structs = (pl.struct(parts).alias(role) for role, parts in roles.items() if parts)
        return pl.struct(*structs).alias("viking")

    def evaluate(self, frame: pl.DataFrame) -> pl.Series:
        try:
            # Unlike `select`, this stretches literals to the frame's height.
            packed = frame.with_columns(self.pack()).get_column("viking")
        except pl.exceptions.ColumnNotFoundError as error:
            # The rest of its message is the whole struct, with every date of a calendar.
            raise type(error)(str(error).partition("\nwhile evaluating")[0]) from None
        _refuse_nul(name for role in packed.struct.unnest() for name in role.struct.fields)
        return packed


def evaluate(frame: pl.DataFrame, parts: list[pl.Expr]) -> list[pl.Series]:
    """The columns of one role, each as tall as the frame."""
    if not parts:
        return []
    return frame.with_columns(viking=pl.struct(parts))["viking"].struct.unnest().get_columns()


def _as_text(key: pl.Expr) -> list[pl.Expr]:
    """A categorical column as text, which reaches Rust far faster. Just one of the two matches."""
    if not key.meta.is_column():
        return [key]
    named, categories = cs.by_name(key.meta.output_name()), cs.categorical() | cs.enum()
    return [(named & categories).cast(pl.String), named - categories]


def expressions(argument: str, columns: Any) -> list[pl.Expr]:
    return [_expression(argument, column) for column in _listed(argument, columns)]


def _listed(argument: str, columns: Any) -> list[Any]:
    if columns is None and argument != "features":
        return []
    is_one = isinstance(columns, pl.Series) or not checks.is_collection(columns)
    return [columns] if is_one else checks.several(argument, columns, MOST_FEATURES)


def single_name(column: pl.Expr) -> str | None:
    """The column's name, unless that depends on the frame."""
    if column.meta.has_multiple_outputs():
        return None
    return column.meta.output_name(raise_if_undetermined=False)


def _expression(argument: str, column: object) -> pl.Expr:
    if isinstance(column, pl.Expr):
        return column
    if isinstance(column, str):
        return pl.col(column)
    if isinstance(column, Term) and argument == "features":
        return column._as_column()
    if isinstance(column, int | float | pl.Series) and argument in ("target", "features"):
        return pl.lit(column)
    raise TypeError(checks.refusal(argument, column, "use a name, an expression or a selector"))


def _at_most_one(argument: str, column: object) -> list[pl.Expr]:
    given = expressions(argument, column)
    if len(given) > 1:
        raise ValueError(checks.refusal(argument, column, "give exactly one column"))
    return given


def _sources(terms: list[Term]) -> list[pl.Expr]:
    """The past-only columns that the terms read, each once."""
    sources: dict[str | None, pl.Expr] = {}
    for source in (_expression("of", term._source) for term in terms if term._source is not None):
        name = single_name(source)
        if not sources.setdefault(name, source).meta.eq(source):
            raise ValueError(
                f"column {name!r} names two lagged columns; rename one with .alias(...)"
            )
    return list(sources.values())


def _refuse_nul(names: Iterable[str | None]) -> None:
    """Polars panics when it hands such a name to a library."""
    for name in names:
        if name and "\0" in name:
            raise ValueError(
                f"column {name!r} has a NUL character in its name; rename it, or if it comes from "
                'a UTF-16 file, read that with encoding="utf-16"'
            )


def _check_features(features: list[pl.Expr]) -> None:
    if len(features) > MOST_FEATURES:
        raise ValueError(
            f"features = {len(features)} columns is not allowed: use at most {MOST_FEATURES}"
        )
    names = [name for name in map(single_name, features) if name is not None]
    if sum("holidays" in term for term in formulas(names)) > 1:
        raise ValueError(
            "features = several calendars is not allowed: merge them into one, as in "
            "pv.holidays(holidays.US() + holidays.CA()), or with | for mappings"
        )
    for place, name in enumerate(names):
        if name in names[:place] and is_term(name):
            _native.check_features([name, name], None)
        if name in names[:place]:
            raise ValueError(f"column {name!r} names two features; rename one with .alias(...)")


def _set_apart(target: pl.Expr, features: list[pl.Expr]) -> pl.Expr:
    """Refuses a feature that is the target, and lets a lag of the target keep its name."""
    name, apart = single_name(target), target
    for feature in features:
        if name is None or single_name(feature) is None:
            continue
        if feature.meta.undo_aliases().meta.eq(target.meta.undo_aliases()):
            raise ValueError(
                f"column {name!r} is both the target and a feature; leave it out of the features"
            )
        if single_name(feature) == name and not feature.meta.is_column():
            apart = target.alias(f"{name} (target)")
    return apart
