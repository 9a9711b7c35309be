"""Warnings of expressions that read neighbouring rows, which may be of another series."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from polars_viking._basics.notices import warn

# How the names start, in Polars' JSON, of the operations that read neighbouring rows.
_READS_NEIGHBOURS = (
    "Backward",
    "Cum",
    "Diff",
    "Ewm",
    "Forward",
    "Interpolate",
    "PctChange",
    "Rolling",
    "Shift",
)


def check_windows(parts: Iterable[pl.Expr], by: list[pl.Expr]) -> None:
    """Warns of a shift, or the like, that runs from one series into the next."""
    if slips := [part for part in parts if _crosses_series(part, by)]:
        warn(
            f"{slips[0]} reads neighbouring rows whatever their series, since `by` does not reach "
            "inside an expression; use pv.lag(...) for earlier targets, or add .over(...) with "
            "every key"
        )


def check_unordered_windows(parts: Iterable[pl.Expr], by: list[pl.Expr]) -> None:
    """Warns of a shift, or the like, that keeps to its series but trusts the order of the rows."""
    for part in parts:
        is_ordered = all(any(over.get("order_by") for over in overs) for overs in _windows(part))
        if not is_ordered and not _crosses_series(part, by):
            warn(
                f"{part} reads neighbouring rows, but Spark's rows come in any order; use "
                "pv.lag(...) for earlier targets, or add .over(keys, order_by=time)"
            )


def _crosses_series(part: pl.Expr, by: list[pl.Expr]) -> bool:
    keys = {name for key in by for name in key.meta.root_names()}
    return bool(by) and not all(_keeps_apart(overs, keys) for overs in _windows(part))


def _windows(part: pl.Expr) -> list[list[Any]]:
    """For each operation that reads neighbouring rows, the `.over(...)` calls around it."""
    if part.meta.is_column() or part.meta.is_literal(allow_aliasing=True):
        return []
    try:
        return list(_windows_in(json.loads(part.meta.serialize(format="json")), []))
    except (pl.exceptions.PolarsError, RecursionError):
        # Such as a Python function, which we could not see into anyway.
        return []


def _windows_in(node: Any, overs: list[Any]) -> Iterator[list[Any]]:
    match node:
        case {"Over": over}:
            yield from _windows_in(over["function"], [*overs, over])
        case {"Eval": {"expr": lists}}:
            # What it does to each list stays within a row.
            yield from _windows_in(lists, overs)
        case {"Rolling": _}:
            yield overs
        case {"Function": {"function": name}} if _operation(name).startswith(_READS_NEIGHBOURS):
            yield overs
        case dict() | list():
            for child in node.values() if isinstance(node, dict) else node:
                yield from _windows_in(child, overs)


def _operation(function: Any) -> str:
    match function:
        case {"FillNullWithStrategy": strategy}:
            return _operation(strategy)
        case dict():
            return str(next(iter(function), ""))
    return str(function)


def _keeps_apart(overs: list[Any], keys: set[str]) -> bool:
    partitions = json.dumps([over["partition_by"] for over in overs], ensure_ascii=False)
    names_keys = all(json.dumps(key, ensure_ascii=False) in partitions for key in keys)
    # What a selector stands for is not known without a table.
    return bool(overs) and (names_keys or '"Selector"' in partitions)
