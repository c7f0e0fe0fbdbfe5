"""`nesting convert`: any readable input as a job file."""

from collections.abc import Sequence
from pathlib import Path

import nesting
from nesting.cli import terminal
from nesting.cli.cargo import CargoOptions, convert_cargo, is_cargo
from nesting.cli.options import Inputs, JobOptions, Outputs
from nesting.cli.summary import parts_summary
from nesting.formats.contents import Contents
from nesting.formats.reading import read_contents
from nesting.formats.stamp import is_stamped
from nesting.formats.surveying import PICTURE_SUFFIXES, surveyed
from tetris_approx.support.files import check_writable, count_as_read, read_bytes, write_atomically


def convert(inputs: Inputs, *, output: Outputs = None, job_options: JobOptions, cargo_options: CargoOptions) -> None:
    """Turn drawings, cut lists and benchmark files into a job.

    Without -o, it only lists the parts that it finds. With -o problems.svg or .png it shows how the drawings are
    read, with each fault circled. With -o MODEL.nl it writes the polygon MINLP, and with .lp or .mps the MIP of
    phase 1.
    """
    from nesting.models.public.writing import MODEL_SUFFIXES

    outputs = output or []
    for path in outputs:
        if path.suffix.lower() not in (".json", *PICTURE_SUFFIXES, *MODEL_SUFFIXES):
            kinds = "a job is written as .json, its model as .nl, .lp or .mps, and its reading as .svg or .png"
            raise nesting.OutputError(f"{path}: {kinds}")
        check_writable(path)
    with terminal.protecting_inputs(outputs):
        count_as_read(*inputs)
    if is_cargo(inputs, cargo_options, job_options):
        if others := [path for path in outputs if path.suffix.lower() != ".json"]:
            raise nesting.OutputError(f"{others[0]}: a cargo job is written as .json")
        convert_cargo(inputs, outputs, cargo_options, job_options)
        return
    pictures = [path for path in outputs if path.suffix.lower() in PICTURE_SUFFIXES]
    if pictures:
        contents, omitted = _read_and_show(inputs, job_options, outputs, pictures), []
    else:
        with terminal.protecting_inputs(outputs), terminal.omissions() as omitted:
            contents = read_contents(inputs, **job_options.keywords())
    _write_job(contents, omitted, [path for path in outputs if path not in pictures])


def _read_and_show(inputs: Sequence[Path], options: JobOptions, outputs: list[Path], pictures: list[Path]) -> Contents:
    """The pictures are written even if the drawings are refused, since that is when they are needed."""
    with terminal.protecting_inputs(outputs):
        survey, contents = surveyed(tuple(inputs), False, options.keywords())
    for notice in survey.notices:
        if not (notice.fault and survey.error):
            terminal.tell(f"note: {notice}")
    if not survey.drawings and not survey.error:
        raise nesting.OutputError(f"{pictures[0]}: no input is a DXF or SVG drawing, so there is no reading to show")
    # A reading that stopped short has not come to all its inputs, so an existing picture may be one of them.
    is_safe = contents.source or all(not path.exists() or is_stamped(read_bytes(path)) for path in pictures)
    if survey.drawings and is_safe:
        terminal.write_each(pictures, survey.save)
    if survey.error:
        raise nesting.InputError(survey.error)
    return contents


def _write_job(contents: Contents, omitted: list[str], outputs: list[Path]) -> None:
    from nesting.formats.native import job_document
    from nesting.models.public.writing import write_model
    from tetris_approx.support.documents import dumps

    models = [path for path in outputs if path.suffix.lower() != ".json"]
    if contents.sheets or models:
        document = job_document(contents.job())
    else:
        document = job_document(contents.job(stand_in_sheet=True)) | {"sheets": []}
        if outputs:
            terminal.tell("note: the job has no sheet yet; give --sheet or --strip here, or when you solve it")
    terminal.write_each(
        outputs,
        lambda path: write_model(contents.job(), path) if path in models else write_atomically(path, dumps(document)),
        summary="\n".join([parts_summary(contents.parts, contents.units), *omitted]),
    )
