"""CSS selectors by tag, class, id and attribute, and by ancestor or parent (Selectors Level 3)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from nesting.formats.xml_tree import Element

# A file has no pointer and no focus, so these select nothing.
_DYNAMIC = ("hover", "active", "focus", "visited", "target", "focus-within", "focus-visible")


class UnsupportedError(Exception):
    """A selector that is beyond this module."""


@dataclass
class _Compound:
    """What one element must be. It `is_child` if the compound before it must match its parent."""

    tag: str | None = None
    ids: list[str] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)
    attributes: list[tuple[str, str | None]] = field(default_factory=list)
    states: list[str] = field(default_factory=list)
    is_child: bool = False

    def matches(self, element: Element, parent: Element | None) -> bool:
        own = element.attributes
        return (
            self.tag in (None, element.tag)
            and all(own.get("id") == name for name in self.ids)
            and set(own.get("class", "").split()).issuperset(self.classes)
            and all(name in own and value in (None, own[name]) for name, value in self.attributes)
            and all(state == "root" and parent is None for state in self.states)
        )


class Selector:
    def __init__(self, tokens: Sequence[Any]) -> None:
        self._compounds = list(_compounds(tokens))
        if not self._compounds:
            raise UnsupportedError
        self.specificity = (
            sum(len(compound.ids) for compound in self._compounds),
            sum(len(compound.classes + compound.states) + len(compound.attributes) for compound in self._compounds),
            sum(compound.tag is not None for compound in self._compounds),
        )

    @property
    def key(self) -> str:
        """One of the `keys` of every element that it matches."""
        last = self._compounds[-1]
        return f"#{last.ids[0]}" if last.ids else f".{last.classes[0]}" if last.classes else last.tag or "*"

    def matches(self, element: Element, parents: Mapping[Element, Element]) -> bool:
        candidates = {element}
        for compound in reversed(self._compounds):
            matched = [candidate for candidate in candidates if compound.matches(candidate, parents.get(candidate))]
            if not matched:
                return False
            candidates = set()
            for inner in matched:
                while inner in parents and (inner := parents[inner]) not in candidates:
                    candidates.add(inner)
                    if compound.is_child:
                        break
        return True


def keys(element: Element) -> list[str]:
    classes = (f".{name}" for name in element.attributes.get("class", "").split())
    return ["*", element.tag, f"#{element.attributes.get('id', '')}", *classes]


def _compounds(tokens: Sequence[Any]) -> Iterator[_Compound]:
    compound: _Compound | None = None
    is_child = False
    stream = iter(tokens)
    for token in stream:
        if token.type == "whitespace" or token == ">":
            if compound:
                yield compound
            compound, is_child = None, is_child or token == ">"
            continue
        if compound is None:
            compound, is_child = _Compound(is_child=is_child), False
        _add(compound, token, stream)
    if compound:
        yield compound


def _add(compound: _Compound, token: Any, stream: Iterator[Any]) -> None:
    if token.type == "ident":
        compound.tag = token.value
    elif token.type == "hash":
        compound.ids.append(token.value)
    elif token.type == "[] block":
        compound.attributes.append(_attribute([word for word in token.content if word.type != "whitespace"]))
    elif token in (".", ":"):
        name = next(stream, None)
        if name is None or name.type != "ident" or (token == ":" and name.lower_value not in ("root", *_DYNAMIC)):
            raise UnsupportedError
        (compound.classes if token == "." else compound.states).append(name.value)
    elif token != "*":
        raise UnsupportedError


def _attribute(words: list[Any]) -> tuple[str, str | None]:
    kinds = [word.type for word in words]
    if kinds == ["ident"]:
        return words[0].value, None
    if kinds in (["ident", "literal", "ident"], ["ident", "literal", "string"]) and words[1] == "=":
        return words[0].value, words[2].value
    raise UnsupportedError
