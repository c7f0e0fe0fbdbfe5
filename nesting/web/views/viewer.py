"""What one tab has been sent, and so what is news to it."""

import json
import time

from nesting.fields import plain_among
from nesting.sheet import SHEET_FIELDS
from nesting.web.draft import Draft, SheetFields
from nesting.web.frames import corner
from nesting.web.studio import State
from nesting.web.views.files import files_view
from nesting.web.views.nest import nest_view
from nesting.web.views.parts import parts_view, shapes_view
from nesting.web.views.paths import View, area_path, box
from nesting.web.work import Work


class Viewer:
    def __init__(self) -> None:
        self._work: Work | None = None
        self._sent: dict[str, object] = {}

    def news(self, state: State) -> str:
        """The views that differ from those of the last call, as JSON."""
        work, before = state.work, self._work
        views: dict[str, object] = {"status": _status(state)}
        if work is not before:
            views["nest"] = nest_view(work)
        if before is None or work.draft is not before.draft:
            draft = work.draft
            views |= {"files": files_view(draft), "shapes": shapes_view(draft), "parts": parts_view(draft)}
            views["setup"] = _setup(draft)
        news = {name: view for name, view in views.items() if self._sent.get(name) != view}
        self._work, self._sent = work, self._sent | views
        return json.dumps(news, separators=(",", ":"))


def _status(state: State) -> View:
    run = state.run
    return {
        "revision": state.revision,
        "seconds": state.seconds,
        "canUndo": bool(state.past),
        "canRedo": bool(state.future),
        "failure": state.failure,
        "run": run
        and {"elapsed": run.began and time.monotonic() - run.began, "stage": run.stage, "stopping": run.stopping},
    }


def _setup(draft: Draft) -> View:
    return {
        **draft.settings,
        "units": draft.units,
        "stock": [_stock_row(row) for row in draft.stock],
        "problem": draft.problem,
    }


def _stock_row(row: SheetFields) -> View:
    view: View = {name: row[name] for name in plain_among(SHEET_FIELDS)}
    if not row.drawn:
        return view | {"drawn": None}
    sheet = row.sheet("bins")
    region, origin = sheet.region(), corner(sheet)
    return view | {"drawn": {"path": area_path(region, origin), "box": box(region.bounds, origin)}}
