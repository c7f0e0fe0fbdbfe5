"""Where the example jobs and drawings lie."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def examples_folder() -> Path:
    """A wheel has them inside the package, and a checkout beside it."""
    return _PACKAGE / "instances" if (_PACKAGE / "instances").is_dir() else _PACKAGE.parent / "instances"
