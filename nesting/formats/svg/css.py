"""The cascade: what presentation attributes, style sheets and `style` give each element (CSS Cascade 3, section 6)."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import tinycss2

from nesting.errors import InputError
from nesting.formats.limits import MAX_NESTING, MAX_PAIRS
from nesting.formats.svg.selectors import Selector, UnsupportedError, keys
from nesting.formats.xml_tree import Element
from tetris_approx.support.values import within

# With their initial values.
INHERITED = {
    "fill": "black",
    "fill-opacity": "1",
    "fill-rule": "nonzero",
    "stroke": "none",
    "stroke-opacity": "1",
    "stroke-width": "1",
    "stroke-dasharray": "none",
    "color": "black",
    "visibility": "visible",
    "font-size": "medium",
    "font-family": "",
    "text-anchor": "start",
    "dominant-baseline": "auto",
}
# These change what is drawn, and are not applied.
UNSUPPORTED = {
    **dict.fromkeys(["clip-path", "mask"], "clipping paths and masks"),
    **dict.fromkeys(["marker", "marker-start", "marker-mid", "marker-end"], "markers"),
    **dict.fromkeys(["translate", "rotate", "scale", "offset-path"], "CSS's own translate, rotate, scale and offset"),
}
_ATTRIBUTES = {*INHERITED, "display", "opacity", "transform", "transform-origin", "clip-path", "mask"}
_ATTRIBUTES |= {"marker-start", "marker-mid", "marker-end"}
_GEOMETRY = ("x", "y", "width", "height", "cx", "cy", "r", "rx", "ry", "d")
_KNOWN = frozenset((*_ATTRIBUTES, *UNSUPPORTED, *_GEOMETRY, "transform-box"))
_CASE_MATTERS = ("font-family", "d", "transform")
_FONT_SIZE = re.compile(r"(?:^|\s)([0-9.]{1,30}(?:[a-z]{1,3}|%))(?:/\S+)?\s+(.*)", re.IGNORECASE)
_LONGEST_STYLE_SHEET = 2_000_000


class _Declaration(NamedTuple):
    name: str
    value: str
    important: bool


class _Rule(NamedTuple):
    rank: tuple[int, ...]
    selector: Selector
    declarations: tuple[_Declaration, ...]


class StyleSheet:
    """The rules of a file, for a screen. `unsupported` gathers what is met that may matter and is not applied."""

    def __init__(self, elements: Sequence[Element]) -> None:
        self.unsupported: dict[str, None] = {}
        self._rules: dict[str, list[_Rule]] = defaultdict(list)
        self._count = self._tries = 0
        self._known: dict[Element, dict[str, str]] = {}
        sheets = [element for element in elements if element.tag == "style"]
        within(sum(len(sheet.text) for sheet in sheets), _LONGEST_STYLE_SHEET, "characters of style rules")
        for sheet in sheets:
            if self._is_for_screen(sheet.attributes.get("media", "")):
                self._add(tinycss2.parse_stylesheet(sheet.text, skip_comments=True, skip_whitespace=True), 0)
        self._parents = {child: parent for parent in elements for child in parent.children} if self._rules else {}

    def _add(self, rules: list[Any], depth: int) -> None:
        within(depth, MAX_NESTING, "levels of style rules")
        for rule in rules:
            if rule.type == "qualified-rule":
                self._add_rule(rule.prelude, rule.content)
            elif rule.type != "at-rule":
                continue
            elif rule.lower_at_keyword == "media":
                if rule.content and self._is_for_screen(_text(rule.prelude)):
                    self._add(tinycss2.parse_rule_list(rule.content, skip_comments=True), depth + 1)
            elif rule.lower_at_keyword in ("import", "supports", "layer", "container", "scope", "keyframes"):
                self.unsupported[f"@{rule.lower_at_keyword} rules"] = None

    def _is_for_screen(self, media: str) -> bool:
        queries = [" ".join(query.lower().split()).removeprefix("only ") for query in media.split(",")]
        if any(query in ("", "all", "screen", "not print") for query in queries):
            return True
        if any("(" in query and not query.startswith("print") for query in queries):
            self.unsupported["@media rules with conditions"] = None
        return False

    def _add_rule(self, prelude: list[Any], content: list[Any]) -> None:
        declarations = _declarations(_text(content))
        for is_comma, tokens in groupby(prelude if declarations else (), lambda token: token == ","):
            if is_comma:
                continue
            try:
                selector = Selector(list(tokens))
            except UnsupportedError:
                self.unsupported["style rules that select by position or by part of a value"] = None
            else:
                self._count += 1
                self._rules[selector.key].append(_Rule((*selector.specificity, self._count), selector, declarations))

    def properties(self, element: Element) -> dict[str, str]:
        """What the element itself is given, without what it inherits. Keywords are in lower case."""
        if element not in self._known:
            self._known[element] = self._cascaded(element)
        return self._known[element]

    def _cascaded(self, element: Element) -> dict[str, str]:
        attributes = element.attributes
        found = {name: _normal(name, value) for name, value in attributes.items() if name in _ATTRIBUTES}
        declared = [*self._matching(element), *_declarations(attributes.get("style", ""))]
        for name, value, _ in sorted(declared, key=lambda declaration: declaration.important):
            if "var(" in value or "calc(" in value:
                self.unsupported["values with var() or calc()"] = None
            else:
                found[name] = value
        resolved = {name: INHERITED.get(name, "") if value == "initial" else value for name, value in found.items()}
        return {name: value for name, value in resolved.items() if value not in ("", "inherit", "unset", "revert")}

    def _matching(self, element: Element) -> Iterator[_Declaration]:
        candidates = [rule for key in keys(element) for rule in self._rules.get(key, ())] if self._rules else []
        self._tries += len(candidates)
        within(self._tries, MAX_PAIRS, "pairs of an element and a style rule")
        for rule in sorted(candidates, key=lambda rule: rule.rank):
            if rule.selector.matches(element, self._parents):
                yield from rule.declarations


@lru_cache(maxsize=4096)
def _declarations(text: str) -> tuple[_Declaration, ...]:
    within(len(text), _LONGEST_STYLE_SHEET, "characters of style rules")
    found = []
    for entry in tinycss2.parse_blocks_contents(text, skip_comments=True) if text else ():
        if entry.type != "declaration":
            continue
        if entry.lower_name in _KNOWN:
            found.append(_Declaration(entry.lower_name, _normal(entry.lower_name, _text(entry.value)), entry.important))
        elif entry.lower_name == "font" and (font := _FONT_SIZE.search(_text(entry.value))):
            found.append(_Declaration("font-size", font[1].lower(), entry.important))
            found.append(_Declaration("font-family", font[2].strip(), entry.important))
    return tuple(found)


def _text(tokens: list[Any]) -> str:
    try:
        return str(tinycss2.serialize(tokens))
    except RecursionError:
        raise InputError("the brackets of a style are nested too deeply") from None


def _normal(name: str, value: str) -> str:
    return value.strip() if name in _CASE_MATTERS else value.strip().lower()
