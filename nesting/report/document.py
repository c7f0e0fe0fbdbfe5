"""The HTML report: one page that needs no other file and no network."""

import base64
import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files
from itertools import groupby

from nesting.geometry.shared_cuts import cut_saved
from nesting.job import part_numbers
from nesting.layout import Layout, Stage, placed_counts
from nesting.report import framing, labels, marks, svg, wording
from nesting.report.curve import convergence_svg
from nesting.report.framing import Pattern

_SHEET_ROOM, _STAGE_ROOM = (900.0, 640.0), (440.0, 330.0)
# Past these, a browser takes seconds to open the page.
_MOST_LABELS, _MOST_PARTS_PER_STAGE = 4000, 2000
_ZOOM_BUTTONS = (
    '<span class="tools"><button data-zoom="2" aria-label="Zoom in">+</button>'
    '<button data-zoom="0.5" aria-label="Zoom out">−</button><button data-zoom="0">Fit</button></span>'
)


def document(layout: Layout) -> str:
    library = svg.Library(layout.job)
    patterns = framing.patterns(layout)
    title = escape(wording.title(layout))
    sheets = []
    for material, group in groupby(patterns, lambda pattern: pattern.material):
        if layout.sheets and wording.has_materials(layout.job):
            name, totals = escape(wording.material_name(material)), wording.material_totals(layout, material)
            sheets.append(f'<h2 class="material">{name} <small>{totals}</small></h2>')
        sheets += [_sheet(pattern, library, _MOST_LABELS // len(patterns)) for pattern in group]
    settings = " · ".join([layout.job.objective, *wording.settings(layout)])
    body = [
        f"<header><h1>{title}</h1><p>{escape(settings)}</p>{_cards(layout)}</header>",
        _materials(layout),
        # A long list would push the picture off the first screen.
        *([_left_over(layout), *sheets] if len(layout.unplaced) <= 5 else [*sheets, _left_over(layout)]),
        _parts(layout),
        f"<section><h2>Convergence</h2>{convergence_svg(layout)}</section>" if layout.history else "",
        _stages(layout, library),
    ]
    style, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("report.css", "report.js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            f"<title>{title}</title>\n<style>{style}</style>\n</head>\n<body>",
            f'<svg class="definitions" aria-hidden="true">{library.definitions()}</svg>',
            *body,
            f'<div id="tip" hidden></div>\n<script>{script}</script>\n</body>\n</html>\n',
        ]
    )


def _cards(layout: Layout) -> str:
    placed = placed_counts(layout).total()
    left_over = sum(entry.quantity for entry in layout.unplaced)
    figures = {
        "utilization": f"{layout.utilization:.2%}",
        "parts placed": f"{placed:,} of {placed + left_over:,}" if left_over else f"{placed:,}",
        "sheets": f"{len(layout.sheets):,}",
        wording.OBJECTIVE_NAMES[layout.job.objective]: wording.objective_text(layout, layout.objective),
        "bound": "" if layout.bound is None else wording.objective_text(layout, layout.bound),
        "cut saved": "" if layout.job.common_line is None else f"{cut_saved(layout):.1%}",
        "status": layout.status,
        "time": f"{sum(stage.seconds for stage in layout.stages):.1f} s" if layout.stages else "",
    }
    cards = (f"<div><dt>{name}</dt><dd>{escape(text)}</dd></div>" for name, text in figures.items() if text)
    return f'<dl class="{escape(layout.status)}">{"".join(cards)}</dl>'


def _table(kind: str, heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells are HTML."""
    head = "".join(f"<th>{text}</th>" for text in heads)
    body = "\n".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<table class="{kind}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'


def _named(layout: Layout, name: str) -> str:
    fill = labels.fill(layout.job, name) if name in part_numbers(layout.job) else "none"
    return f'<i style="background:{fill}"></i>{escape(wording.printable(name))}'


def _left_over(layout: Layout) -> str:
    if not layout.unplaced:
        return ""
    rows = (
        (_named(layout, entry.part), f"{entry.quantity:,}", escape(wording.printable(entry.reason, 500)))
        for entry in layout.unplaced
    )
    return f"<section><h2>Left over</h2>{_table('reasons', ('Part', 'Copies', 'Reason'), rows)}</section>"


def _materials(layout: Layout) -> str:
    groups = wording.by_material(layout)
    if len(groups) < 2:
        return ""
    rows = []
    for material in groups:
        own = wording.of_material(layout, material)
        name = escape(wording.material_name(material))
        rows.append((name, f"{len(own.sheets):,}", f"{len(own.placements):,}", f"{own.utilization:.2%}"))
    return f"<section><h2>Materials</h2>{_table('figures', ('Material', 'Sheets', 'Parts', 'Used'), rows)}</section>"


def _parts(layout: Layout) -> str:
    groups: dict[str | None, list[Sequence[str]]] = {material: [] for material in wording.by_material(layout)}
    for part in layout.job.parts:
        name = _named(layout, part.name) + (" (fixed)" if part.fixed else "")
        placed = f"{placed_counts(layout)[part.name]:,}"
        quantity = "unlimited" if part.quantity is None else f"{part.quantity:,}"
        row = (name, placed, quantity, wording.part_size(part), wording.number(part.shape.area))
        groups.setdefault(part.material, []).append(row)
    tables = (
        (f"<h3>{escape(wording.material_name(material))}</h3>" if wording.has_materials(layout.job) else "")
        + _table("figures parts", ("Part", "Placed", "Quantity", "Size", "Area of one"), rows)
        for material, rows in groups.items()
    )
    return f"<section><h2>Parts</h2>{''.join(tables)}</section>"


def _sheet(pattern: Pattern, library: svg.Library, most_labels: int) -> str:
    mosaic = framing.mosaic([pattern], *_SHEET_ROOM)
    names = labels.labels(mosaic.tiles, min(most_labels, svg.MOST_LABELS))
    key = labels.legend(mosaic.tiles, None, max(mosaic.width, 300))
    content = library.draw([*marks.sheet_marks(mosaic.tiles, names), *marks.legend_marks(key)])
    top = mosaic.height - framing.CAPTION_HEIGHT
    bounds = (-2, -2 - labels.legend_height(key), max(mosaic.width, 300 if key else 0) + 2, top + 2)
    heading, fill, *facts = pattern.facts
    drawing = svg.element(bounds, content, f'class="zoomable" role="img" aria-label="{heading}"')
    counts = Counter(at.part for at in pattern.placements).most_common()
    listed = [f"<li>{_named(pattern.layout, name)} ×{count:,}</li>" for name, count in counts[:60]]
    if len(counts) > len(listed):
        listed.append(f"<li>and {len(counts) - len(listed):,} more</li>")
    return (
        f'<section class="sheet"><h2>{heading} <small>{fill} used · {escape(" · ".join(facts))}</small>'
        f"{_ZOOM_BUTTONS}</h2>{drawing}<ul>{''.join(listed)}</ul></section>"
    )


def _stages(layout: Layout, library: svg.Library) -> str:
    if not layout.stages:
        return ""
    figures = "\n".join(_stage(layout, stage, library) for stage in layout.stages)
    return f'<section><h2>After each stage</h2><div class="stages">{figures}</div></section>'


def _stage(layout: Layout, stage: Stage, library: svg.Library) -> str:
    objective = f"{wording.OBJECTIVE_NAMES[layout.job.objective]} {wording.objective_text(layout, stage.objective)}"
    facts, drawing = [f"{stage.seconds:.2f} s", objective], ""
    if stage.sheets is not None:
        then = Layout(layout.job, stage.sheets)
        facts.append(f"{then.utilization:.2%} used")
        patterns = framing.patterns(then)
        shown = list(_affordable(patterns))
        if len(shown) < len(patterns):
            facts.append(f"the last {sum(len(pattern.indices) for pattern in shown):,} of {len(then.sheets):,} sheets")
        mosaic = framing.mosaic(shown[::-1], *_STAGE_ROOM)
        bounds = (-1, -1, _STAGE_ROOM[0] + 1, mosaic.height - framing.CAPTION_HEIGHT + 1)
        drawing = svg.element(bounds, library.draw(marks.sheet_marks(mosaic.tiles)))
    caption = f"<b>{escape(wording.printable(stage.name))}</b> {escape(' · '.join(facts))}"
    return f"<figure><figcaption>{caption}</figcaption>{drawing}</figure>"


def _affordable(patterns: Sequence[Pattern]) -> Iterator[Pattern]:
    """From the last backwards, since that is where a stage's gain shows."""
    drawn = 0
    for pattern in reversed(patterns):
        yield pattern
        drawn += len(pattern.placements)
        if drawn > _MOST_PARTS_PER_STAGE:
            return
