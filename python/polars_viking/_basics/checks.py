"""Turns arguments into plain values that JSON can carry. Rust checks what they mean."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import polars as pl

from polars_viking._native import MOST_COEFFICIENTS

Values: TypeAlias = float | Sequence[float] | Sequence[Sequence[float]]


def refusal(argument: str, value: object, fix: str) -> str:
    return f"{argument} = {reprlib.repr(value)} is not allowed: {fix}"


def number(argument: str, value: Any) -> float:
    if isinstance(value, bool | pl.Expr) or not hasattr(value, "__float__"):
        raise TypeError(refusal(argument, value, "use a number"))
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    except TypeError:
        raise TypeError(refusal(argument, value, "use one number")) from None
    if not math.isfinite(result):
        raise ValueError(refusal(argument, value, "use a finite number"))
    return result


def whole(argument: str, value: object, lowest: int, highest: int) -> int:
    fix = f"use a whole number from {lowest:,} to {highest:,}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(refusal(argument, value, fix))
    if not lowest <= int(value) <= highest:
        raise ValueError(refusal(argument, value, fix))
    return int(value)


def flag(argument: str, value: Any) -> bool:
    plain = value.item() if getattr(value, "shape", None) == () else value
    if not isinstance(plain, bool):
        raise TypeError(refusal(argument, value, "use True or False"))
    return plain


def choice(argument: str, value: object, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(refusal(argument, value, f"use one of {', '.join(map(repr, allowed))}"))
    return value


def is_collection(value: object) -> bool:
    is_scalar = isinstance(value, str | bytes) or getattr(value, "shape", None) == ()
    return isinstance(value, Iterable) and not is_scalar


def several(argument: str, value: Any, most: int) -> list[Any]:
    """One item or a collection of them, as a list. Never reads far into a huge collection."""
    if not is_collection(value):
        return [value]
    items = [item for _, item in zip(range(most + 1), value, strict=False)]
    if len(items) > most:
        raise ValueError(refusal(argument, value, f"give at most {most:,} values"))
    return items


def values(argument: str, value: Any) -> Values:
    """A number, or a vector or matrix as tuples, which nobody can change afterwards."""
    if not is_collection(value):
        return number(argument, value)
    rows = several(argument, value, MOST_COEFFICIENTS)
    if not any(map(is_collection, rows)):
        return tuple(number(argument, entry) for entry in rows)
    return tuple(
        tuple(number(argument, entry) for entry in several(argument, row, MOST_COEFFICIENTS))
        for row in rows
    )


def settle(instance: object, **fields: object) -> None:
    """Replaces fields of a frozen dataclass that is still being built."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
