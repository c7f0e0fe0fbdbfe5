"""XML as a plain tree with line numbers. No entity is expanded, and no other file or address is opened."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from nesting.errors import InputError
from nesting.formats.limits import MAX_ELEMENTS, MAX_NESTING
from tetris_approx.support.values import within

# Illustrator spells its namespaces as entities. Prefixes are not resolved here, so nothing is lost with them.
_NAMESPACE_ENTITY = re.compile(r'<!ENTITY\s+ns_\w{1,40}\s+"[^"&%<]{0,200}"\s*>|(?<==")&ns_\w{1,40};(?=")')


@dataclass(slots=True, eq=False)
class Element:
    """`tag` keeps its prefix unless that is the root's. `tail` is the text after the element's end."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""
    tail: str = ""

    def __str__(self) -> str:
        name = f" id={self.attributes['id']!r:.60}" if "id" in self.attributes else ""
        return f"line {self.line}: <{self.tag:.40}{name}>"

    def all(self, *tags: str) -> list["Element"]:
        """The elements at the end of this path of tags."""
        found = [self]
        for tag in tags:
            found = [child for element in found for child in element.children if child.tag == tag]
        return found

    def descendants(self) -> Iterator["Element"]:
        stack = [self]
        while stack:
            element = stack.pop()
            yield element
            stack += element.children[::-1]


def parse_xml(text: str) -> Element:
    within(text.count("<") - text.count("</"), MAX_ELEMENTS, "elements")
    parser = expat.ParserCreate()
    stack = [Element("", {}, 0)]
    prefix = ""
    pending: list[str] = []

    def flush() -> None:
        if pending:
            if stack[-1].children:
                stack[-1].children[-1].tail = "".join(pending)
            else:
                stack[-1].text = "".join(pending)
            pending.clear()

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal prefix
        flush()
        if len(stack) == 1:
            prefix = tag[: tag.find(":") + 1]
        within(len(stack), MAX_NESTING, "levels of elements within elements")
        element = Element(tag.removeprefix(prefix), attributes, parser.CurrentLineNumber)
        stack[-1].children.append(element)
        stack.append(element)

    def end(_tag: str) -> None:
        flush()
        stack.pop()

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(
            f"line {parser.CurrentLineNumber}: it defines the XML entity {name!r:.40}; entities are not read"
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = pending.append, refuse_entity
    parser.buffer_text = parser.specified_attributes = True
    try:
        parser.Parse(_NAMESPACE_ENTITY.sub("", text).lstrip() if "<!ENTITY" in text else text.lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.errors.messages[error.code]
        raise InputError(f"line {error.lineno}, column {error.offset + 1}: not valid XML: {cause}") from None
    return stack[0].children[0]
