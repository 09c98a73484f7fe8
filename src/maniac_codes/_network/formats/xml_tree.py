"""XML through expat, as a tree that keeps line numbers and never expands an entity."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from maniac_codes._errors import InputError
from maniac_codes._network.formats.limits import MAX_ELEMENTS, check_depth, quote
from maniac_codes._network.formats.text import line_at

_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)[^\s&#;]++;")


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    @property
    def place(self) -> str:
        return f"line {self.line}"

    def select(self, *path: str) -> list["Element"]:
        found = [self]
        for tag in path:
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found

    def descendants(self) -> Iterator["Element"]:
        waiting = self.children[::-1]
        while waiting:
            yield (element := waiting.pop())
            waiting += element.children[::-1]

    def required(self, name: str) -> str:
        if name not in self.attributes:
            raise InputError(f"{self.place}: <{self.tag}> needs the attribute {name!r}")
        return self.attributes[name]


def parse_xml(text: str) -> Element:
    """Return the root. Tags lose their namespace prefix."""
    body = text.lstrip()  # expat allows nothing before the declaration
    skipped = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate()
    parser.buffer_text = True
    path = [Element("", {}, 0)]
    count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber + skipped)
        check_depth(len(path), element.line)
        count += 1
        if count > MAX_ELEMENTS:
            raise InputError(
                f"{element.place}: there are more XML elements than the limit of {MAX_ELEMENTS:,}"
            )
        path[-1].children.append(element)
        path.append(element)

    def doctype(_name: str, _system: str | None, _public: str | None, has_subset: int) -> None:
        if has_subset:
            raise InputError(
                f"line {parser.CurrentLineNumber + skipped}: XML entities and other DOCTYPE "
                "declarations are never expanded; remove the DOCTYPE"
            )
        # With an outside DTD, expat would drop an unknown entity from a name without a word.
        if entity := _ENTITY.search(text):
            raise InputError(
                f"line {line_at(text, entity.start())}: XML entities such as "
                f"{quote(entity[0])} are never expanded; write the text itself"
            )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: path.pop()
    parser.CharacterDataHandler = lambda piece: path[-1].pieces.append(piece)
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise InputError(
            f"line {error.lineno + skipped}: invalid XML: {expat.ErrorString(error.code)}"
        ) from None
    return path[0].children[0]
