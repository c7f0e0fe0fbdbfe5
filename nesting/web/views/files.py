"""The files, with what their readers had to say, and the drawings in them."""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from nesting import Notice
from nesting.formats.drawing.sketch import DrawingView
from nesting.web.draft import Draft
from nesting.web.intake import lists_using
from nesting.web.sources import Source
from nesting.web.views.paths import View, box, line_path
from nesting.web.wording import sentence


def files_view(draft: Draft) -> list[View]:
    used, kinds = lists_using(draft), Counter(entry.source for entry in draft.entries if not entry.removed)
    return [
        {
            "name": source.name,
            "asSheets": source.as_sheets,
            "count": len(source.found.sheets) if source.as_sheets else kinds[source.name],
            "listedIn": used.get(source.name.casefold()),
            "error": source.found.error and sentence(source.plain(source.found.error)),
            "notices": [_notice(source, notice) for notice in source.found.notices],
            "options": source.options,
        }
        for source in draft.sources
    ]


def _notice(source: Source, notice: Notice) -> View:
    file, message = Path(notice.file).name, source.plain(notice.message)
    return {"message": sentence(message) if file == source.path.name else f"{file}: {message}", "fault": notice.fault}


def drawings_view(source: Source) -> list[View]:
    return [_drawing(source, drawing) for drawing in source.found.drawings]


def _drawing(source: Source, drawing: DrawingView) -> View:
    """The strokes of each role make one path, and holes join the outlines'. A place bears the index of its notice."""
    points = np.concatenate([stroke.points for stroke in drawing.strokes] or [np.zeros((1, 2))])
    origin = left, bottom = tuple(points.min(axis=0).tolist())
    paths: dict[str, list[str]] = defaultdict(list)
    for stroke in drawing.strokes:
        paths["outline" if stroke.role == "hole" else stroke.role].append(line_path(stroke.points, origin))
    return {
        "name": Path(drawing.file).name,
        "units": drawing.units,
        "box": box([*points.min(axis=0), *points.max(axis=0)], origin),
        "layers": [{"name": layer.name, "colour": layer.colour, "cut": layer.cut} for layer in drawing.layers],
        "strokes": [{"role": role, "path": "".join(path)} for role, path in paths.items()],
        "places": [
            {"notice": index, "x": x - left, "y": y - bottom}
            for index, notice in enumerate(source.found.notices)
            if Path(notice.file) == Path(drawing.file)
            for x, y in notice.places
        ],
    }
