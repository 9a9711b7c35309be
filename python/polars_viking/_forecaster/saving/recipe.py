"""How a Forecaster computes its columns, including those whose saved expressions are unreadable."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import polars as pl

from polars_viking._forecaster.saving import nodes, text
from polars_viking._input.columns import Columns, single_name
from polars_viking._settings.terms import is_term, placeholder

_SINGLE_ROLES = ("target", "order_by", "breaks", "noise_variance")
_ROLES = (*_SINGLE_ROLES, "features", "by", "drift_variances", "past_only")
# Not roles, but the fields of `Recipe` that tell of the last update's rows.
_CASTS, _RETYPED, _SELECTED = "casts", "retyped", "selected"


@dataclass
class Unread:
    """The saved expressions of one role that could not be read."""

    texts: list[str]
    # The columns that they made, less those supplied since. Empty if no frame ever told.
    names: list[str]
    is_supplied: bool = False


@dataclass(frozen=True)
class Recipe:
    columns: Columns
    # What gives future rows the caller's dtypes.
    casts: list[pl.Expr] = field(default_factory=list)
    unread: dict[str, Unread] = field(default_factory=dict)
    # The computed keys and times whose dtypes tell them from their inputs of the same names.
    retyped: Sequence[str] = ()
    # The columns that the features read through selectors, if they have any and it is known.
    selected: Sequence[str] | None = None

    def names(self) -> str:
        """The names as far as they are known without a frame. The first update settles them."""
        names: dict[str, Any] = {}
        for role in _ROLES:
            known = _single_names(getattr(self.columns, role))
            names[role] = next(iter(known), None) if role in _SINGLE_ROLES else known
        return json.dumps(names | {"target": names["target"] or ""})

    def write(self) -> str | None:
        """The roles that are more than names."""
        saved = {role: texts for role in _ROLES if (texts := self._write_role(role))}
        if self.casts:
            saved[_CASTS] = [text.write(cast) for cast in self.casts]
        if self.retyped:
            saved[_RETYPED] = list(self.retyped)
        if self.selected is not None:
            saved[_SELECTED] = list(self.selected)
        return json.dumps(saved) if saved else None

    def _write_role(self, role: str) -> list[str]:
        parts, unread = getattr(self.columns, role), self.unread.get(role)
        if unread is None and all(part.meta.is_column() for part in parts):
            return []
        texts = []
        for part in parts:
            try:
                texts.append(text.write(part))
            except text.UnsavableError as fault:
                # A column that had to be supplied to `load` will have to be supplied again.
                if unread is None:
                    raise ValueError(
                        f"column {single_name(part) or str(part)[:80]!r} of {role} {fault}, so it "
                        "cannot be saved; compute the column beforehand, and pass its name"
                    ) from None
        is_whole = unread is None or (unread.is_supplied and len(texts) == len(parts))
        return texts if unread is None or is_whole else texts + unread.texts

    @classmethod
    def read(cls, names: str, expressions: str | None, supplied: Iterable[pl.Expr]) -> Self:
        settled, saved = json.loads(names), json.loads(expressions or "{}")
        roles, unread = {}, {}
        for role in _ROLES:
            given = settled.get(role)
            listed = [given] if isinstance(given, str) else given or []
            roles[role] = [pl.col(name) for name in listed]
            if role in saved:
                roles[role], texts = _read_role(saved[role])
                if texts:
                    unread[role] = Unread(texts, _names_made_by(texts, listed, roles[role]))
        for expression in supplied:
            _supply(expression, roles, unread)
        casts = [cast for cast in map(text.read, saved.get(_CASTS, [])) if cast is not None]
        return cls(Columns(**roles), casts, unread, saved.get(_RETYPED, ()), saved.get(_SELECTED))

    def lacking(self) -> list[str]:
        """The columns, or else the roles, whose expressions are still wanted."""
        wanted = {role: lost.names for role, lost in self.unread.items() if not lost.is_supplied}
        return [name for role, names in wanted.items() for name in names or [role]]

    def for_rows(self, rows: pl.DataFrame, *, target: pl.Expr | None = None) -> Columns:
        """All the columns. One without an expression may be in `rows`, if it cannot be mistaken.

        With a stand-in for the `target`, the rows are future ones, and have no past-only column.
        """
        columns = self.columns
        if target is not None:
            columns = replace(columns, target=[target], past_only=())
        for role, unread in self.unread.items():
            if unread.is_supplied or (role in ("target", "past_only") and target is not None):
                continue
            parts = getattr(columns, role)
            made = rows.lazy().select(parts).collect_schema().names()
            names = [name for name in unread.names if name not in made]
            refused = [name for name in names if name not in rows or self._may_be_input(name)]
            if refused or not unread.names:
                raise ValueError(
                    f"the saved expressions for {refused or role} could not be read; pass them "
                    "again, as in Forecaster.load(path, columns=[...])"
                )
            columns = replace(columns, **{role: [*parts, *map(pl.col, names)]})
        return columns

    def _may_be_input(self, name: str) -> bool:
        trees = [text.parse(part) for unread in self.unread.values() for part in unread.texts]
        for tree in trees:
            if tree is None:
                return True
            found = list(nodes.nodes(tree))
            is_renamed = bool(found) and found[0][0] in ("Alias", "RenameAlias")
            for node, payload in found:
                if node == "Column" and payload == name:
                    return True
                if node == "Selector" and (
                    not is_renamed or json.dumps(name) in json.dumps(payload)
                ):
                    return True
        return any(name in part.meta.root_names() for part in self.columns.parts())


def _single_names(parts: Iterable[pl.Expr]) -> list[str]:
    return [name for name in map(single_name, parts) if name is not None]


def _read_role(texts: list[str]) -> tuple[list[pl.Expr], list[str]]:
    """The expressions that can be read, and the texts that cannot.

    An unread text is saved after whatever was supplied for it, which takes precedence.
    """
    parts: list[pl.Expr] = []
    unread = []
    for saved in texts:
        part = text.read(saved)
        name = _output_name(saved) if part is None else single_name(part)
        if name is not None and is_term(name):
            part = placeholder(name)
        if name in _single_names(parts):
            continue
        if part is None:
            unread.append(saved)
        else:
            parts.append(part)
    return parts, unread


def _output_name(saved: str) -> str | None:
    """The name of an unread expression, where its text leaves no doubt."""
    found = list(nodes.nodes(text.parse(saved)))
    if found and found[0][0] == "Alias":
        return str(found[0][1][-1])
    return None


def _names_made_by(texts: list[str], settled: list[str], readable: list[pl.Expr]) -> list[str]:
    """Among them may be those of a readable selector, which only a frame can tell."""
    aliases = [_output_name(saved) for saved in texts]
    taken = _single_names(readable)
    return [name for name in settled if name not in taken and (None in aliases or name in aliases)]


def _supply(
    expression: pl.Expr, roles: dict[str, list[pl.Expr]], unread: dict[str, Unread]
) -> None:
    """Puts an expression in the place of an unread one, or else of a readable one, of its name."""
    name = single_name(expression)
    for role in sorted(unread, key=lambda role: role != "features"):
        lost = unread[role]
        matches = [known for known in lost.names if known in (name, f"{name} (target)")]
        if not lost.is_supplied and (matches or name is None or not lost.names):
            roles[role].append(expression.alias(matches[0]) if matches else expression)
            lost.names = [known for known in lost.names if name and known not in matches]
            lost.is_supplied = not lost.names
            return
    places = [(parts, place) for parts in roles.values() for place in range(len(parts))]
    if any(parts[place].meta.eq(expression) for parts, place in places):
        return
    named = [
        (parts, place) for parts, place in places if name and single_name(parts[place]) == name
    ]
    if not named:
        raise ValueError(
            f"columns = {name or str(expression)!r} is not allowed: no saved column has that name; "
            "give each expression the name that it had when it was saved"
        )
    # A feature such as col("day").sin() has the name of a plain column that stays as it is.
    parts, place = min(named, key=lambda found: found[0][found[1]].meta.is_column())
    parts[place] = expression
