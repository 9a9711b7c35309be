"""Which columns of a table an expression reads, by name or through a selector."""

from collections.abc import Iterable

import polars as pl


def inputs(parts: Iterable[pl.Expr], rows: pl.DataFrame) -> list[str]:
    """Names that `rows` lack are among them, but a selector stands only for what it finds."""
    parts = list(parts)
    named = [name for part in parts for name in part.meta.root_names()]
    return list(dict.fromkeys([*named, *selected(parts, rows)]))


def selected(parts: Iterable[pl.Expr], rows: pl.DataFrame) -> list[str]:
    """The columns that are read through a selector or a regex."""
    found = (name for selector in selectors(parts) for name in outputs(selector, rows))
    return list(dict.fromkeys(found))


def selectors(parts: Iterable[pl.Expr]) -> list[pl.Expr]:
    """Those at any depth."""
    found, pending = [], list(parts)[::-1]
    while pending:
        part = pending.pop()
        if not part.meta.is_column_selection():
            pending += part.meta.pop()
        elif not part.meta.is_column():
            found.append(part)
    return found


def outputs(part: pl.Expr, rows: pl.DataFrame) -> list[str]:
    """Nothing, if it does not fit these rows. Evaluating it would say why."""
    try:
        return rows.lazy().select(part).collect_schema().names()
    except pl.exceptions.PolarsError:
        return []
