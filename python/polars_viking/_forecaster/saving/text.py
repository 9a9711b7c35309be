"""One expression as text: Polars' JSON, with floats that come back exactly.

Polars writes inf and NaN as null, and before version 2 it may misread a float's last digit. Its
binary form has neither fault, but cannot be vetted. So floats cross the JSON as numbered stand-ins,
and are swapped in the binary form of an expression that has been vetted already.
"""

import io
import json
import math
import struct
from typing import Any

import polars as pl

from polars_viking._forecaster.saving import nodes

# Whole numbers that every parser reads exactly, and that no expression is likely to hold.
_FIRST_STAND_IN = 0x1F3A_5C7E_9000
_NOT_FINITE = (math.inf, -math.inf, math.nan)
_CALLS_CODE = "calls a Python function or a plugin"
_COMES_BACK_CHANGED = "would not come back from the file as it is"


class UnsavableError(Exception):
    """Says what the expression does that a file cannot hold."""


def write(expression: pl.Expr) -> str:
    """Text from which `read` gives the same expression."""
    try:
        tree = parse(expression.meta.serialize(format="json"))
    except pl.exceptions.ComputeError:
        # Without cloudpickle, Polars itself refuses most Python functions.
        raise UnsavableError(_CALLS_CODE) from None
    if tree is None:
        raise UnsavableError(_COMES_BACK_CHANGED)
    if unknown := nodes.first_unknown(tree):
        raise UnsavableError(f"{_CALLS_CODE}, or has another part not known to be safe ({unknown})")
    binary = finite = expression.meta.serialize()
    for place, number in enumerate(_NOT_FINITE):
        finite = finite.replace(_packed(number), _packed(_FIRST_STAND_IN + place))
    text = pl.Expr.deserialize(io.BytesIO(finite)).meta.serialize(format="json")
    for place, number in enumerate(_NOT_FINITE):
        text = text.replace(f"{_FIRST_STAND_IN + place}.0", json.dumps(number))
    again = read(text)
    if again is None or again.meta.serialize() != binary:
        raise UnsavableError(_COMES_BACK_CHANGED)
    return text


def read(text: str) -> pl.Expr | None:
    """`None` if it is not known to be safe, or if this version of Polars cannot read it."""
    tree = parse(text)
    if tree is None or nodes.first_unknown(tree):
        return None
    floats: list[float] = []
    try:
        # Polars gets the tree that was vetted, not text that its parser might read differently.
        vetted = json.dumps(_take_floats(tree, floats))
        binary = pl.Expr.deserialize(io.StringIO(vetted), format="json").meta.serialize()
    except (pl.exceptions.PolarsError, RecursionError):
        return None
    for place, number in enumerate(floats):
        stand_in = _packed(_FIRST_STAND_IN + place)
        if binary.count(stand_in) != 1:
            return None
        binary = binary.replace(stand_in, _packed(number))
    return pl.Expr.deserialize(io.BytesIO(binary))


def parse(text: str) -> Any:
    """`None` if it is not JSON, or is nested too deeply."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _take_floats(tree: Any, floats: list[float]) -> Any:
    """The tree with stand-ins for its 64-bit floats, which go to `floats`."""
    if isinstance(tree, float):
        floats.append(tree)
        return _FIRST_STAND_IN + len(floats) - 1
    if isinstance(tree, list) and not nodes.is_bytes(tree):
        return [_take_floats(item, floats) for item in tree]
    if isinstance(tree, dict) and tree.keys().isdisjoint(("Float16", "Float32")):
        return {key: _take_floats(payload, floats) for key, payload in tree.items()}
    return tree


def _packed(number: float) -> bytes:
    """As MessagePack, which Polars' binary form is."""
    return b"\xcb" + struct.pack(">d", number)
