"""The papers' models of a job, to extend, solve or write. The public API is what `__all__` lists."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nesting.models.public.nlp import PolygonNlp
    from nesting.models.public.polygon import PolygonModel
    from nesting.models.public.results import Outcome
    from nesting.models.public.tetris import tetris_layout, tetris_model
    from nesting.models.public.writing import write_model

__all__ = ["Outcome", "PolygonModel", "PolygonNlp", "tetris_layout", "tetris_model", "write_model"]

_HOMES = {
    "Outcome": "results",
    "PolygonModel": "polygon",
    "PolygonNlp": "nlp",
    "tetris_layout": "tetris",
    "tetris_model": "tetris",
    "write_model": "writing",
}


def __getattr__(name: str) -> Any:
    """Each name is imported on first use, since Pyomo and CasADi take longer to load than a run can spare."""
    if name not in _HOMES:
        raise AttributeError(f"module 'nesting.models' has no attribute {name!r}")
    return getattr(importlib.import_module(f"nesting.models.public.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
