"""Imports, in Rust and in Python, go one way, between files and between folders."""

import ast
import graphlib
import re
from collections import defaultdict

import pytest
from support import ROOT

# A visibility imports nothing, and a macro's `$crate` path is followed where the macro is used.
PATH = re.compile(r"(?<!\(in )(?<!\$)\b(crate|super|self)(::\w+)*(::\{[^;]*\}(?=;))?")
INLINE_TESTS = re.compile(r"#\[cfg\(test\)\]\s*mod \w+ \{.*", re.S)
# In a module inside a file, `super` is that file.
OWN_FILE = re.compile(r"(mod \w+ \{[^}]*?)super::")


def read_modules():
    """The code of each module by its path, without comments or tests."""
    modules = {}
    for file in (ROOT / "src").rglob("*.rs"):
        parts = file.relative_to(ROOT / "src").with_suffix("").parts
        if "tests" not in parts:
            path = parts[:-1] if parts[-1] in ("mod", "lib") else parts
            code = re.sub("//.*", "", INLINE_TESTS.sub("", file.read_text("utf-8")))
            modules[path] = OWN_FILE.sub(r"\1self::", code)
    return modules


def expand(path):
    """`a::{b, c::{d, e}}` as a::b, a::c::d and a::c::e."""
    while group := re.search(r"([\w:]+)::\{([^{}]*)\}", path):
        parts = (f"{group[1]}::{part.strip()}" for part in group[2].split(",") if part.strip())
        path = path.replace(group[0], ", ".join(parts))
    return [part.split(" as ")[0].split("::") for part in path.split(", ")]


def imported(module, code, modules):
    for match in PATH.finditer(code):
        for parts in expand(match[0]) if "::" in match[0] else []:
            target = () if parts[0] == "crate" else module
            for part in parts:
                if part == "super":
                    target = target[:-1]
                elif part not in ("crate", "self"):
                    if (*target, part) not in modules:
                        break
                    target = (*target, part)
            yield target


def find_circle(modules):
    """Each import counts between the two neighbours that hold its ends. A folder uses its files."""
    needs = defaultdict(set)
    for module, code in modules.items():
        if module:
            needs[module[:-1]].add(module)
        for target in imported(module, code, modules):
            depth = 1
            while depth <= len(module) and module[:depth] == target[:depth]:
                depth += 1
            if depth <= len(module):
                needs[module[:depth]].add(target[:depth])
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        return ["::".join(module) or "crate" for module in error.args[1]]
    return None


def test_the_source_has_no_circle():
    circle = find_circle(read_modules())
    assert circle is None


def read_python_modules():
    """Each module's imports, also those inside functions, written as Rust would."""
    package, modules = ROOT / "python/polars_viking", {("_native",): ""}
    for file in package.rglob("*.py"):
        parts = file.relative_to(package).with_suffix("").parts
        paths = (
            f"{node.module}.{alias.name}".replace("polars_viking", "crate").replace(".", "::")
            for node in ast.walk(ast.parse(file.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        )
        modules[parts[:-1] if parts[-1] == "__init__" else parts] = " ".join(paths)
    return modules


def test_the_python_package_has_no_circle():
    modules = read_python_modules()
    assert find_circle(modules) is None
    assert find_circle(modules | {("_basics", "checks"): "crate::_input::columns::Columns"})


@pytest.mark.parametrize(
    "imports",
    [
        {("a", "x"): "use super::y::Y;", ("a", "y"): "use crate::a::{self as b, x::X};"},
        {("a", "x"): "use crate::b::z::Z;", ("b", "z"): "fn f() { crate::a::y::g() }"},
        {("a", "x"): "use super::Lent;"},
    ],
    ids=["files", "folders", "through the folder's own file"],
)
def test_circles_are_found(imports):
    tree = [(), ("a",), ("b",), ("a", "x"), ("a", "y"), ("b", "z")]
    assert find_circle(dict.fromkeys(tree, "")) is None
    assert find_circle(dict.fromkeys(tree, "") | imports)
