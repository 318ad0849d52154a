"""Imports run one way, down the layers of docs/contributing.md, and respect what is private."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULES = sorted(ROOT.glob("wfdrlib/**/*.py"))
# A module may import from its own layer and from those before it. Private modules of the package,
# such as the input rules, come before all of these. "" is `wfdrlib` itself: the procedures' names.
LAYERS = [
    ["procedures"],
    ["", "datasets"],
    ["plots"],
    ["tables"],
    ["experiments"],
    ["lessons"],
    ["publish"],
    ["cli", "__main__"],
]
NOT_FOR_PROCEDURES = {"matplotlib", "IPython", "pathlib", "wfdrlib._files"}


def layer(name):
    """The layer of a module, or of a name in a module."""
    part = [*name.split("."), ""][1]
    for position, parts in enumerate(LAYERS, 1):
        if part in parts:
            return position
    is_module = (ROOT / "wfdrlib" / part).is_dir() or (ROOT / f"wfdrlib/{part}.py").is_file()
    if not is_module or part == "__init__":
        return layer("wfdrlib")
    assert part.startswith("_"), f"give {name} a place in LAYERS"
    return 0


def imports(source, package):
    """Every name that is imported, in any form and at any depth."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def upward(source, module):
    names = imports(source, module.rpartition(".")[0])
    return [n for n in names if n.split(".")[0] == "wfdrlib" and layer(n) > layer(module)]


def dotted(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def test_no_module_imports_from_a_later_layer():
    found = {dotted(path): upward(path.read_text("utf-8"), dotted(path)) for path in MODULES}
    assert {module: names for module, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("wfdrlib.procedures.x", "import wfdrlib.plots"),
        ("wfdrlib.procedures.x", "import wfdrlib"),
        ("wfdrlib.procedures.x", "from wfdrlib import bh"),
        ("wfdrlib.experiments.x", "def f():\n    from .. import lessons"),
        ("wfdrlib.tables.x", "from wfdrlib.cli import main"),
        ("wfdrlib._family", "from wfdrlib.procedures import benjamini"),
    ],
)
def test_every_form_of_upward_import_is_seen(module, source):
    assert upward(source, module)


def trespasses(source, module):
    """A private module or name is for the package that holds it, and the packages inside that."""
    package, found = module.rpartition(".")[0], []
    for name in imports(source, package):
        *owner, _ = re.split(r"\._(?!_)", name)
        holder = "._".join(owner)
        if owner and name.startswith("wfdrlib.") and not f"{package}.".startswith(f"{holder}."):
            found.append(name)
    return found


def test_no_module_imports_what_is_private_to_another_package():
    found = {dotted(path): trespasses(path.read_text("utf-8"), dotted(path)) for path in MODULES}
    assert {module: names for module, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("module", "source", "allowed"),
    [
        ("wfdrlib.cli.x", "from wfdrlib.tables._names import listed", False),
        ("wfdrlib.cli.x", "from wfdrlib.tables import _names", False),
        ("wfdrlib.tables.__init__", "from .read._text import read_text", False),
        ("wfdrlib.tables.write.x", "import wfdrlib.tables.read._text", False),
        ("wfdrlib.tables.x", "from wfdrlib._family import _CONSTANT", False),
        ("wfdrlib.tables.read.x", "from wfdrlib.tables._names import listed", True),
        ("wfdrlib.tables.x", "from wfdrlib import _checks, __version__", True),
    ],
)
def test_every_form_of_private_import_is_seen(module, source, allowed):
    assert (trespasses(source, module) == []) == allowed


@pytest.mark.parametrize("package", ["tables", "experiments"])
def test_the_modules_of_a_package_import_in_no_circle(package):
    paths = {dotted(path): path for path in ROOT.glob(f"wfdrlib/{package}/**/*.py")}
    graph = {}
    for module, path in paths.items():
        names = list(imports(path.read_text("utf-8"), module.rpartition(".")[0]))
        names += [name.rpartition(".")[0] for name in names if name not in paths]
        graph[module] = paths.keys() & {*names, *(f"{name}.__init__" for name in names)}
    assert set(TopologicalSorter(graph).static_order()) == set(paths)


def test_procedures_neither_draw_nor_print_nor_read_files():
    for path in ROOT.glob("wfdrlib/procedures/**/*.py"):
        source = path.read_text("utf-8")
        for name in imports(source, dotted(path).rpartition(".")[0]):
            assert not any(f"{name}.".startswith(f"{bad}.") for bad in NOT_FOR_PROCEDURES), path
        used = {node.id for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)}
        assert not used & {"print", "open"}, path


def test_importing_loads_neither_matplotlib_nor_jupyter():
    code = "import sys, wfdrlib, wfdrlib.experiments; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "IPython", "papermill", "nbformat"} & set(loaded)
