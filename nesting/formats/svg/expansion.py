"""Which elements each element draws, and how much that comes to, which is counted before anything is expanded."""

from collections.abc import Sequence
from itertools import islice

from nesting.errors import InputError
from nesting.formats.limits import MAX_NESTING, MAX_POINTS
from nesting.formats.svg.paths import NUMBER
from nesting.formats.svg.shapes import SHAPES
from nesting.formats.xml_tree import Element
from tetris_approx.support.values import within

_CONTAINERS = ("g", "a", "switch", "svg")
UNREAD = {"image": "image", "foreignObject": "foreign object", "flowRoot": "flowed text"}
_DRAWN = frozenset((*SHAPES, *_CONTAINERS, *UNREAD, "use", "text"))


class Expansion:
    def __init__(self, elements: Sequence[Element]) -> None:
        self.by_id = {element.attributes["id"]: element for element in elements[::-1] if "id" in element.attributes}
        self._weights: dict[Element, tuple[int, int]] = {}

    def members(self, element: Element) -> list[Element]:
        if element.tag == "use":
            target = self.by_id.get(address[1:]) if (address := link(element)).startswith("#") else None
            return [target] if target and (target.tag in _DRAWN or target.tag == "symbol") else []
        if element.tag == "switch":
            return [
                child
                for child in drawn(element)
                if child.tag not in UNREAD and "requiredExtensions" not in child.attributes
            ][:1]
        return drawn(element) if element.tag in (*_CONTAINERS, "symbol") else []

    def weigh(self, element: Element, parents: tuple[Element, ...]) -> tuple[int, int]:
        """The points and the levels that an element expands to."""
        if element not in self._weights:
            if element in parents:
                raise InputError(f"{element}: it uses itself")
            within(len(parents), MAX_NESTING, "levels of elements, with each use expanded")
            points, depth = _own_points(element), 0
            for member in self.members(element):
                inner_points, inner_depth = self.weigh(member, (*parents, element))
                points, depth = points + inner_points, max(depth, inner_depth + 1)
                within(points, MAX_POINTS, "points, with each use expanded")
            within(depth, MAX_NESTING, "levels of elements, with each use expanded")
            self._weights[element] = points, depth
        return self._weights[element]


def drawn(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag in _DRAWN]


def link(use: Element) -> str:
    return next((value.strip() for name, value in use.attributes.items() if name.rpartition(":")[2] == "href"), "")


def _own_points(element: Element) -> int:
    """Long text and styles count too, as they cost as much to read again for each use."""
    data = element.attributes.get("d") or element.attributes.get("points") or ""
    numbers = sum(1 for _ in islice(NUMBER.finditer(data), 2 * MAX_POINTS + 2)) if data else 0
    within(numbers // 2, MAX_POINTS, "points")
    if len(data) > MAX_POINTS:
        within(sum(map(data.count, "MmZzLlHhVvCcSsQqTtAa")), MAX_POINTS, "path commands")
    members = element.descendants() if element.tag == "text" else [element]
    characters = sum(50 + len(m.text) + len(m.tail) + sum(map(len, m.attributes.values())) for m in members)
    return max(2, numbers // 2, characters // 200, len(element.children) // 4)
