"""GML. NetworkX's reader refuses undeclared parallel links, shared labels and non-ASCII text."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from maniac_codes._errors import InputError
from maniac_codes._network.formats.limits import check_depth, quote
from maniac_codes._network.formats.listing import Listing, parse_direction
from maniac_codes._network.formats.text import Token, tokenize

_TOKEN = re.compile(
    r'(?P<skip>\s+|#[^\n]*)|(?P<string>"[^"]*")|(?P<word>[^\s\[\]"]+)|(?P<sign>[\[\]"])'
)
_KEY = re.compile(r"[^\W\d][\w.-]*")
_CHARACTER = re.compile(r"&#?\w{1,10};")


class _Entry(NamedTuple):
    key: str
    value: "str | list[_Entry]"
    line: int


def read_gml(text: str, listing: Listing) -> None:
    graphs = [
        entry
        for entry in _entries(tokenize(_TOKEN, text), depth=0, opened=1)
        if entry.key.lower() == "graph"
    ]
    if not graphs:
        raise InputError("a GML file needs a list 'graph [ ... ]', and this one has none")
    if len(graphs) > 1:
        raise InputError(f"line {graphs[1].line}: a second graph begins; keep one in a file")
    for entry in _list(graphs[0]):
        place = f"line {entry.line}"
        match entry.key.lower():
            case "directed":
                listing.directed = parse_direction(entry.value, place)
            case "node":
                attributes = dict(_scalars(entry))
                for part in _list(entry):
                    if part.key.lower() == "graphics" and isinstance(part.value, list):
                        attributes = dict(_scalars(part)) | attributes
                listing.declare_node(_required(entry, "id"), attributes, place)
            case "edge":
                capacity = listing.capacities.pick(
                    pair for pair in _scalars(entry) if pair[0].lower() not in ("source", "target")
                )
                ends = _required(entry, "source"), _required(entry, "target")
                listing.add_link(*ends, capacity, place)


def _entries(tokens: Iterator[Token], *, depth: int, opened: int) -> list[_Entry]:
    """Read keys and values up to the bracket that closes the list opened on line `opened`."""
    check_depth(depth, opened)
    entries: list[_Entry] = []
    for key in tokens:
        if key.text == "]" and depth:
            return entries
        if not _KEY.fullmatch(key.text):
            raise InputError(f"line {key.line}: expected a GML key, but found {quote(key.text)}")
        token = next(tokens, None)
        value: str | list[_Entry]
        if token is None or token.text == "]":
            raise InputError(f"line {key.line}: the GML key {quote(key.text)} has no value")
        if token.text == '"':
            raise InputError(f"line {token.line}: a quotation mark is never closed")
        if token.text == "[":
            value = _entries(tokens, depth=depth + 1, opened=token.line)
        elif token.kind == "string":
            value = _CHARACTER.sub(lambda match: html.unescape(match[0]), token.text[1:-1])
        else:
            value = token.text
        entries.append(_Entry(key.text, value, key.line))
    if depth:
        raise InputError(f"line {opened}: this '[' is never closed; is the file cut short?")
    return entries


def _list(entry: _Entry) -> list[_Entry]:
    if isinstance(entry.value, str):
        raise InputError(f"line {entry.line}: {entry.key!r} must be followed by '['")
    return entry.value


def _scalars(entry: _Entry) -> list[tuple[str, str]]:
    return [(key, value) for key, value, _ in _list(entry) if isinstance(value, str)]


def _required(entry: _Entry, name: str) -> str:
    values = [value for key, value in _scalars(entry) if key.lower() == name]
    if len(values) != 1:
        raise InputError(
            f"line {entry.line}: this {entry.key} needs one {name!r}, but has {len(values)}"
        )
    return values[0]
