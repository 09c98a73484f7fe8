import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "src/maniac_codes"
LAYERS = ["_errors", "_files", "_algebra", "_codes", "_network", "_transfer", "_lab", "_cli"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def files_of(layer):
    return [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]


def test_every_module_belongs_to_a_layer():
    assert {path.stem for path in PACKAGE.glob("_[a-z]*")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    allowed = ["__version__", *LAYERS[: LAYERS.index(layer) + 1]]
    for path in files_of(layer):
        for name in imports(path):
            package, _, rest = name.partition(".")
            assert package != "maniac_codes" or rest.split(".")[0] in allowed, f"{path}: {name}"


def test_codes_know_nothing_of_graphs_or_files():
    used = {name.split(".")[0] for path in files_of("_codes") for name in imports(path)}
    assert not used & {"networkx", "pathlib", "os", "socket"}


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "maniac_codes", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "networkx", "rich", "matplotlib", "cryptography"}
