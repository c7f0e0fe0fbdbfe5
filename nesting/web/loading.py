"""Loading files: a saved layout restores the work, and anything else adds to it."""

from collections.abc import Sequence
from dataclasses import replace

from nesting import InputError, Layout
from nesting.formats.examples import examples_folder
from nesting.formats.native import LAYOUT_FORMAT, layout_from_document
from nesting.web import intake
from nesting.web.draft import Draft, SheetFields
from nesting.web.sources import Source
from nesting.web.work import Work, restored
from tetris_approx.support.files import located, read_json


def loaded(work: Work, sources: Sequence[Source]) -> Work:
    rest = list(sources)
    for source in sources:
        if not source.as_sheets and (layout := _saved_layout(source)):
            work = _restored(source, layout)
            rest.remove(source)
            break
    return work.with_draft(intake.with_sources(work.draft, rest)) if rest else work


def example() -> Work:
    """A cut list of drawings and panels, and a drawing of fittings to go between them."""
    files = [examples_folder() / name for name in ("cut-list.csv", "fittings.svg")]
    draft = intake.with_sources(Draft(), intake.local_sources(files))
    entries = [entry.changed(quantity=12) if entry.source == files[1].name else entry for entry in draft.entries]
    draft = replace(draft, entries=tuple(entries)).with_settings(spacing=4.0, margin=10.0, name="example")
    return Work(draft.with_stock([SheetFields().changed(width=1500.0, height=1200.0)]))


def _saved_layout(source: Source) -> Layout | None:
    """None for any other file. Reading that as a job names its faults, if it has any."""
    try:
        document = read_json(source.path)
    except InputError:
        return None
    if not isinstance(document, dict) or document.get("format") != LAYOUT_FORMAT:
        return None
    with located(source.name):
        return layout_from_document(document)


def _restored(source: Source, layout: Layout) -> Work:
    draft = intake.with_sources(Draft(), [source])
    return restored(draft.with_settings(name=layout.job.name), layout)
