"""A job's models as files."""

import tempfile
from pathlib import Path

from nesting.errors import OutputError
from nesting.job import Job
from tetris_approx.support.files import StrPath, check_writable, write_atomically

MODEL_SUFFIXES = (".nl", ".lp", ".mps")


def write_model(job: Job, path: StrPath) -> None:
    """Write the exact polygon MINLP as .nl, or phase 1's MIP as .lp or .mps."""
    from nesting.models.public.polygon import PolygonModel
    from nesting.models.public.tetris import tetris_model

    suffix = Path(path).suffix.lower()
    if suffix not in MODEL_SUFFIXES:
        raise OutputError(f"{path}: a model is written as .nl, .lp or .mps")
    check_writable(path)
    if suffix == ".nl":
        PolygonModel(job).write(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"model{suffix}")
        tetris_model(job).write(str(draft), io_options={"symbolic_solver_labels": True})
        write_atomically(path, draft.read_bytes())
