"""One expression as text: Polars' JSON, with floats that come back exactly.

Polars writes inf and NaN as null, and before version 2 it may misread a float's last digit. Its
binary form has neither fault, but cannot be vetted. So floats cross the JSON as numbered stand-ins,
and are swapped in the binary form of an expression that has been vetted already. The same is done
with the deep parts of a long chain, since Polars reads only 128 levels of JSON.
"""

import io
import json
import math
import secrets
import struct
from typing import Any

import polars as pl

from polars_viking._forecaster.saving import nodes

# Whole numbers that every parser reads exactly, and that no expression is likely to hold.
_FIRST_STAND_IN = 0x1F3A_5C7E_9000
_NOT_FINITE = (math.inf, -math.inf, math.nan)
_PIECE_DEPTH = 64
_CHAIN_LINKS = {"Agg", "Alias", "BinaryExpr", "Cast", "Function", "Over", "Ternary"}
_TOO_DEEP = "is a chain of too many operations (is_in or any_horizontal would shorten a flag's)"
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
        raise UnsavableError(_TOO_DEEP)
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
    floats, pieces = _take_apart(tree)
    try:
        # Polars gets the tree that was vetted, not text that its parser might read differently.
        binary = _binary(tree)
        swaps = [(_binary({"Column": name}), _binary(piece)) for name, piece in pieces.items()]
        swaps += [(_packed(_FIRST_STAND_IN + n), _packed(value)) for n, value in enumerate(floats)]
        for stand_in, original in swaps:
            if binary.count(stand_in) != 1:
                return None
            binary = binary.replace(stand_in, original)
        return pl.Expr.deserialize(io.BytesIO(binary))
    except (pl.exceptions.PolarsError, RecursionError):
        return None


def parse(text: str) -> Any:
    """`None` if it is not JSON, or is nested too deeply."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _take_apart(tree: Any) -> tuple[list[float], dict[str, Any]]:
    """Leaves stand-ins in the tree. Gives its 64-bit floats, and its deep pieces, outer first."""
    floats: list[float] = []
    pieces = {}
    pending = [(tree, 0)]
    while pending:
        node, depth = pending.pop()
        for place in _places(node):
            child = node[place]
            if isinstance(child, float):
                node[place] = _FIRST_STAND_IN + len(floats)
                floats.append(child)
            elif depth >= _PIECE_DEPTH and isinstance(child, dict) and child.keys() & _CHAIN_LINKS:
                # Random, so that no file can hold these bytes somewhere else.
                name = secrets.token_hex(16)
                pieces[name], node[place] = child, {"Column": name}
                pending.append((child, 0))
            else:
                pending.append((child, depth + 1))
    return floats, pieces


def _places(node: Any) -> list[Any]:
    if isinstance(node, list) and not nodes.is_bytes(node):
        return list(range(len(node)))
    if isinstance(node, dict) and node.keys().isdisjoint(("Float16", "Float32")):
        return list(node)
    return []


def _binary(tree: Any) -> bytes:
    return pl.Expr.deserialize(io.StringIO(json.dumps(tree)), format="json").meta.serialize()


def _packed(number: float) -> bytes:
    """As MessagePack, which Polars' binary form is."""
    return b"\xcb" + struct.pack(">d", number)
