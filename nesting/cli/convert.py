"""`nesting convert`: any readable input as a job file."""

from pathlib import Path

import nesting
from nesting.cli import terminal
from nesting.cli.cargo import CargoOptions, convert_cargo, is_cargo
from nesting.cli.options import Inputs, JobOptions, Outputs
from nesting.cli.summary import parts_summary
from nesting.formats.reading import read_contents
from tetris_approx.support.files import check_writable, write_atomically


def convert(inputs: Inputs, *, output: Outputs = None, job_options: JobOptions, cargo_options: CargoOptions) -> None:
    """Turn drawings, cut lists and benchmark files into a job.

    Without -o, it only lists the parts that it finds. With -o MODEL.nl it writes the polygon MINLP, and with
    .lp or .mps the MIP of phase 1.
    """
    from nesting.formats.native import job_document
    from nesting.models.public import MODEL_SUFFIXES, write_model
    from tetris_approx.support.documents import dumps

    outputs = output or []
    terminal.refuse_overwriting([*inputs, *map(Path, job_options.sheet or ())], outputs)
    for path in outputs:
        if path.suffix.lower() not in (".json", *MODEL_SUFFIXES):
            raise nesting.OutputError(f"{path}: a job is written as .json, and its model as .nl, .lp or .mps")
        check_writable(path)
    models = [path for path in outputs if path.suffix.lower() in MODEL_SUFFIXES]
    if is_cargo(inputs, cargo_options, job_options):
        if models:
            raise nesting.OutputError(f"{models[0]}: a cargo job is written as .json")
        convert_cargo(inputs, outputs, cargo_options, job_options)
        return
    with terminal.omissions() as omitted:
        contents = read_contents(inputs, **job_options.keywords())
    if contents.sheets or models:
        document = job_document(contents.job())
    else:
        document = job_document(contents.job(stand_in_sheet=True)) | {"sheets": []}
        if outputs:
            terminal.tell("note: the job has no sheet yet; give --sheet or --strip here, or when you solve it")
    terminal.say("\n".join([parts_summary(contents.parts, contents.units), *omitted]))
    terminal.write_each(
        outputs,
        lambda path: write_model(contents.job(), path) if path in models else write_atomically(path, dumps(document)),
    )
