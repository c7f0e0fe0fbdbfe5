"""Taking files into a draft: adding them, reading them again in another way, and removing them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from nesting.formats.contents import Names
from nesting.formats.inputs import input_files
from nesting.formats.units import ratio, symbol
from nesting.web.draft import Draft, Entry, SheetFields
from nesting.web.sources import Source, shelved


def with_sources(draft: Draft, new: Sequence[Source]) -> Draft:
    """The draft with these files read. Each takes the place of an earlier one of its name."""
    sources = {source.name.casefold(): source for source in (*draft.sources, *new)}
    # A cut list may have been waiting for one of the new files, or be built on an old form of it.
    stale = [source for source in sources.values() if source not in new and _depends_on_others(source)]
    fresh = [source for source in sources.values() if source in new]
    with shelved(sources.values()) as shelf:
        for source in (*fresh, *stale):
            key = source.name.casefold()
            others = tuple(other for other in sources.values() if other is not source)
            sources[key] = source.read(shelf, replace(draft, sources=others).units)
            if sources[key].as_sheets:
                draft = _with_drawn_stock(draft, sources[key])
            elif source.survey is None:
                draft = _with_settings_of(draft, sources[key])
    return _listed(replace(draft, sources=tuple(sources.values())))


def without_source(draft: Draft, name: str) -> Draft:
    gone = draft.source(name)
    rest = replace(draft, sources=tuple(source for source in draft.sources if source is not gone))
    return with_sources(rest.with_stock([row for row in draft.stock if row.source != name]), [])


def in_units(draft: Draft, units: str) -> Draft:
    """The files read in another unit, and the typed lengths converted to it."""
    factor = ratio(draft.units, units) if draft.units and symbol(draft.units) else 1.0
    return with_sources(draft.scaled(factor).with_settings(units=units), draft.sources)


def local_sources(paths: Sequence[Path]) -> list[Source]:
    """The files that the command line names. A folder stands for its drawings."""
    sources: dict[str, Source] = {}
    for file in input_files(paths):
        name, number = file.name, 1
        while name.casefold() in sources:
            number += 1
            name = f"{file.stem}-{number}{file.suffix}"
        sources[name.casefold()] = Source(name, file, uploaded=False)
    return list(sources.values())


def lists_using(draft: Draft) -> dict[str, str]:
    """The name of the cut list that orders a drawing's parts, by the drawing's name in lower case."""
    return {name: source.name for source in draft.sources for name in source.refers_to}


def _depends_on_others(source: Source) -> bool:
    failed = bool(source.found.error) and not source.found.drawings
    return source.uploaded and (failed or bool(source.refers_to))


def _with_settings_of(draft: Draft, source: Source) -> Draft:
    """A job brings its sheets and its settings."""
    found = source.found
    if found.error:
        return draft
    if not found.sheets:
        return draft.with_settings(**found.settings)
    settings = {"objective": "knapsack", "name": found.name, **found.settings}
    remnants = [row for row in draft.stock if row.source]
    return draft.with_settings(**settings).with_stock([*map(SheetFields.of, found.sheets), *remnants])


def _with_drawn_stock(draft: Draft, source: Source) -> Draft:
    """A remnant exists once, unless its file or the user says otherwise."""
    before = [row for row in draft.stock if row.source == source.name]
    rows = [SheetFields.of(sheet, source.name) for sheet in source.found.sheets if not source.found.error]
    rows = [row.changed(quantity=row["quantity"] or 1) for row in rows]
    if len(before) == len(rows):
        rows = [
            row.changed(quantity=old["quantity"], cost=old["cost"], material=old["material"])
            for row, old in zip(rows, before, strict=True)
        ]
    return draft.with_stock([*(row for row in draft.stock if row.source != source.name), *rows])


def _listed(draft: Draft) -> Draft:
    return replace(draft, entries=tuple(_entries(draft)))


def _entries(draft: Draft) -> Iterator[Entry]:
    """The sources' parts. Those that were listed before keep their names, and the user's changes."""
    used = lists_using(draft)
    before = {(entry.source, entry.read_as): entry for entry in draft.entries}
    found = [
        (source.name, part) for source in draft.sources if source.name.casefold() not in used for part in source.parts
    ]
    names = Names(before[file, part.name].part.name for file, part in found if (file, part.name) in before)
    for file, part in found:
        old = before.get((file, part.name))
        name = old.part.name if old else names.unused(part.name)
        entry = Entry(part if name == part.name else replace(part, name=name), file, part.name)
        if old and old.changes and not part.fixed:
            entry = entry.changed(**old.changes)
        yield replace(entry, removed=bool(old and old.removed))
