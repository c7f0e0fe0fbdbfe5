"""Imports point one way, and the heavy ones wait until they are used."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

# A module of `nesting` may import from its own entry and from those after it.
LAYERS = [
    "__main__",
    "cli",
    "web",
    "__init__",
    "study",
    "formats",
    "report",
    "solve",
    "plan",
    "kernels",
    "cutting",
    "finishing",
    "search",
    "models",
    "phase1",
    "run",
    "verify",
    "geometry",
    "layout",
    "job",
    "sheet",
    "part",
    "fields",
    "checks",
    "errors",
]
# Methods such as `Layout.save` and `Layout.plot` hand over to a higher layer when they are called.
CONVENIENCES = {("job", "formats"), ("layout", "formats"), ("layout", "report")}
HEAVY = {"casadi", "dask", "distributed", "ezdxf", "matplotlib", "numba", "PIL", "pydantic", "pyomo", "scipy"}


def imports(path):
    """Each module that the file imports, and whether it does so as it is loaded."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, node in tree.body) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ((f"{node.module}.{alias.name}", node in tree.body) for alias in node.names)


def layer(module):
    name = [*module.split("."), "__init__"][1]
    is_module = (ROOT / "nesting" / name).is_dir() or (ROOT / "nesting" / f"{name}.py").exists()
    return name if is_module else "__init__"


def test_no_module_imports_from_a_higher_layer():
    upward = []
    for path in (ROOT / "nesting").rglob("*.py"):
        source = path.relative_to(ROOT / "nesting").parts[0].removesuffix(".py")
        assert source in LAYERS, f"give nesting/{source} its place in LAYERS"
        for module, on_load in imports(path):
            if module.split(".")[0] != "nesting":
                continue
            target = layer(module)
            assert target in LAYERS, f"give nesting/{target} its place in LAYERS"
            if LAYERS.index(target) < LAYERS.index(source) and (on_load or (source, target) not in CONVENIENCES):
                upward.append(f"{path.relative_to(ROOT)} imports {module}")
    assert not upward


def test_tetris_approx_never_imports_nesting():
    found = {module.split(".")[0] for path in (ROOT / "tetris_approx").rglob("*.py") for module, _ in imports(path)}
    assert "numpy" in found
    assert "nesting" not in found


@pytest.mark.parametrize("module", ["nesting", "nesting.cli", "nesting.kernels", "nesting.study", "tetris_approx"])
def test_importing_is_light(module):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert not HEAVY & set(loaded.stdout.split())
