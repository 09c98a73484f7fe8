"""Node-link JSON, as NetworkX, D3 and NetJSON write it."""

import json
import re
from typing import Any

from maniac_codes._errors import InputError
from maniac_codes._network.formats.limits import MAX_DEPTH, check_depth, quote
from maniac_codes._network.formats.listing import Listing, parse_direction
from maniac_codes._network.formats.text import line_at

_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', re.DOTALL)
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"))
_STRUCTURE = {"nodes", "links", "edges", "directed", "id", "name"}.union(*_ENDS)


class _Number(str):
    """A JSON number as written, so that an id keeps its spelling and no length is a burden."""


def read_node_link(text: str, listing: Listing) -> None:
    graph = _find_graph(_parse(text))
    listing.directed = parse_direction(graph.get("directed", False), "'directed'")
    identities = []
    for index, node in enumerate(_array(graph, "nodes")):
        place = f"nodes[{index}]"
        attributes = _attributes(node) if isinstance(node, dict) else {"id": node}
        identity = _identity(attributes.get("id", attributes.get("name", str(index))), place)
        listing.declare_node(identity, attributes, place)
        identities.append(identity)
    if graph.get("links") and graph.get("edges"):
        raise InputError("the JSON has both 'links' and 'edges'; keep one")
    key = "links" if graph.get("links") else "edges"
    links = [_link(link, f"{key}[{index}]") for index, link in enumerate(_array(graph, key))]
    # D3 and early NetworkX give a link's ends as positions in the list of nodes.
    ends = [end for tail, head, _ in links for end in (tail, head)]
    by_position = all(isinstance(end, _Number) for end in ends) and set(ends).isdisjoint(identities)
    positions = {str(index): name for index, name in enumerate(identities)} if by_position else {}
    if any(name.isdecimal() for name in identities):
        positions = {}
    for index, (tail, head, attributes) in enumerate(links):
        place = f"{key}[{index}]"
        tail, head = (positions.get(end, end) for end in (tail, head))
        if "nodes" not in graph:
            listing.mention_node(tail, place)
            listing.mention_node(head, place)
        listing.add_link(tail, head, listing.capacities.pick(attributes.items()), place)


def _parse(text: str) -> object:
    depth = 0
    for match in _STRING_OR_BRACKET.finditer(text):
        depth += (match[0] in ("[", "{")) - (match[0] in ("]", "}"))
        if depth > MAX_DEPTH:
            check_depth(depth, line_at(text, match.start()))
    try:
        return json.loads(text, parse_int=_Number, parse_float=_Number, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}: invalid JSON at column {error.colno}: {error.msg}"
        ) from None


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Lower the keys that give the structure, and refuse one that would hide its twin."""
    members: dict[str, object] = {}
    for key, value in pairs:
        if key in _STRUCTURE and key in members:
            raise InputError(f"a JSON object has the key {key!r} twice")
        members[key] = value
    for key, value in pairs:
        if key.lower() in _STRUCTURE and key.lower() not in members:
            del members[key]
            members[key.lower()] = value
    return members


def _find_graph(document: object) -> dict[str, Any]:
    if isinstance(document, list):
        return {"links": document}
    if isinstance(document, dict):
        if isinstance(collection := document.get("collection"), list):
            graphs = [
                part
                for part in collection
                if isinstance(part, dict) and part.get("type") == "NetworkGraph"
            ]
            if len(graphs) != 1:
                raise InputError(f"the NetJSON collection needs one graph, but has {len(graphs)}")
            return graphs[0]
        for graph in (document, document.get("graph")):
            if isinstance(graph, dict) and ("links" in graph or "edges" in graph):
                return graph
    raise InputError("node-link JSON needs a list 'links' or 'edges', and this file has neither")


def _array(graph: dict[str, Any], key: str) -> list[Any]:
    members = graph.get(key, [])
    if not isinstance(members, list):
        raise InputError(f"{key!r} must be a JSON list, not {quote(members)}")
    return members


def _attributes(item: dict[str, Any]) -> dict[str, Any]:
    """NetJSON keeps custom attributes one level down."""
    properties = item.get("properties")
    return (properties if isinstance(properties, dict) else {}) | item


def _link(link: object, place: str) -> tuple[str, str, dict[str, Any]]:
    if isinstance(link, list) and len(link) == 2:
        return _identity(link[0], place), _identity(link[1], place), {}
    if isinstance(link, dict):
        attributes = _attributes(link)
        for ends in _ENDS:
            if all(end in link for end in ends):
                tail, head = (_identity(attributes.pop(end), place) for end in ends)
                return tail, head, attributes
    raise InputError(f"{place}: a link needs a 'source' and a 'target'")


def _identity(value: object, place: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, list):  # a tuple in NetworkX, such as a grid's (0, 1)
        return f"({', '.join(_identity(part, place) for part in value)})"
    if isinstance(value, dict) and "id" in value:  # D3 puts the node itself into its links
        return _identity(value["id"], place)
    raise InputError(f"{place}: a node's id must be a string or a number, not {quote(value)}")
