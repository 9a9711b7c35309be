"""Warnings of expressions that read neighbouring rows, which may be of another series.

Operations are known by how Polars prints them. Its JSON would hold every byte of a literal, and
cannot be had at all for some Python functions.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Final, NamedTuple

import polars as pl

from polars_viking._basics.notices import warn
from polars_viking._input import reads

_READS_NEIGHBOURS = re.compile(
    r"\.(cum_(?!fold|reduce|sum_horizontal)|[cC]umulative_eval|diff|ewm_|interpolate|pct_change"
    r"|rolling|shift|(backward|forward)_fill|fill_null_with_strategy)"
)
# What these do to each list stays within a row.
_WITHIN_ROWS = re.compile(r"\.(list|arr|array)\.(eval|agg)")
_PLAIN_FILLS: Final = ("min", "max", "mean", "zero", "one")


class _Over(NamedTuple):
    partitions: list[pl.Expr]
    is_ordered: bool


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
        is_ordered = all(any(over.is_ordered for over in overs) for overs in _windows(part))
        if not is_ordered and not _crosses_series(part, by):
            warn(
                f"{part} reads neighbouring rows, but Spark's rows come in any order; use "
                "pv.lag(...) for earlier targets, or add .over(keys, order_by=time)"
            )


def _crosses_series(part: pl.Expr, by: list[pl.Expr]) -> bool:
    keys = {name for key in by for name in key.meta.root_names()}
    return bool(by) and not all(_keeps_apart(overs, keys) for overs in _windows(part))


def _windows(part: pl.Expr) -> Iterator[list[_Over]]:
    """For each operation that reads neighbouring rows, the `.over(...)` calls around it."""
    pending: list[tuple[pl.Expr, list[_Over]]] = [(part, [])]
    while pending:
        node, overs = pending.pop()
        text = str(node)
        if not _READS_NEIGHBOURS.search(text) or not (children := node.meta.pop()[::-1]):
            continue
        first, *others = children
        call = text.removeprefix(str(first))
        if call.startswith(".over("):
            is_ordered = call.startswith(".over(partition_by:")
            pending.append((first, [*overs, _Over(others[: len(others) - is_ordered], is_ordered)]))
        elif _WITHIN_ROWS.match(call):
            pending.append((first, overs))
        elif _READS_NEIGHBOURS.match(call) and not _is_plain_fill(node, first):
            yield overs
        else:
            pending += [(child, overs) for child in children]


def _is_plain_fill(node: pl.Expr, filled: pl.Expr) -> bool:
    return any(node.meta.eq(filled.fill_null(strategy=strategy)) for strategy in _PLAIN_FILLS)


def _keeps_apart(overs: list[_Over], keys: set[str]) -> bool:
    partitions = [part for over in overs for part in over.partitions]
    names_keys = keys <= {name for part in partitions for name in part.meta.root_names()}
    # What a selector stands for is not known without a table.
    return bool(overs) and (names_keys or bool(reads.selectors(partitions)))
