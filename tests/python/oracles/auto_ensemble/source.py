"""Reads the values of the constants, and the tables of kinds, from the Rust source."""

import ast
import re
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

MODEL = Path(__file__).parents[4] / "src/models/auto_ensemble"


class Kind(NamedTuple):
    """A row of a table of kinds. Pairs are a prior variance and a drift per step."""

    gain: float
    is_trend: bool
    persistence: float
    momentum: tuple
    growth: float
    short_season: tuple
    long_season: tuple
    feature_drift: float
    tolerance: float
    favour: float
    feature_share: float


def read(file):
    """The code without its comments, and with Python's spelling of infinity."""
    text = (MODEL / file).read_text(encoding="utf-8")
    return re.sub(r"//.*", "", text).replace("f64::INFINITY", "1e999")


def constants(*files):
    """Those of the files' constants that are numbers, or arrays or tuples of them."""
    found = SimpleNamespace()
    for name, value in re.findall(r"const (\w+):[^=]+=\s*([^;]+);", "".join(map(read, files))):
        with suppress(ValueError, SyntaxError):
            setattr(found, name, ast.literal_eval(value))
    return found


def trend(prior, drift, damping):
    return True, 1 - damping, (prior, drift)


def fading(drift, damping):
    """Starts at its stationary variance."""
    return False, 1 - damping, (drift / (1 - (1 - damping) ** 2), drift)


def kind(_name, level, seasons, rest):
    gain, momentum, growth = level
    return Kind(gain, *momentum, growth, *seasons, *rest)


def kinds(table):
    """The `kind(...)` rows in a function of members.rs, which is Python but for `[x; 2]`."""
    body = re.search(rf"fn {table}\(\).*?\n}}", read("bank/members.rs"), re.DOTALL)[0]
    rows = re.search(r"\[\s*kind\(.*\),?\s*](?=;|\s*}$)", body, re.DOTALL)[0]
    names = {"kind": kind, "trend": trend, "fading": fading, "free": lambda *pair: pair}
    names["NONE"] = trend(0, 0, 0.5)
    for name, argument, value in re.findall(r"let (\w+) = \|(\w+)\| ([^;]+);", body):
        names[name] = eval(f"lambda {argument}: {value}")
    return eval(re.sub(r"; (\d)]", r"] * \1", rows), names)
