"""Which rows of an edge list are links, and what its columns mean."""

from collections import Counter
from typing import NamedTuple

from maniac_codes._errors import InputError
from maniac_codes._network.formats.capacity import parse_number
from maniac_codes._network.formats.column_names import end_columns, is_weak
from maniac_codes._network.formats.limits import quote
from maniac_codes._network.formats.table import Row, Table

_TOP = 20


class Layout(NamedTuple):
    names: list[str]  # empty without a header
    tail: int
    head: int
    links: list[Row]


def find_layout(table: Table, notes: list[str]) -> Layout:
    rows = table.rows
    for index, row in enumerate(rows[:_TOP]):
        ends = end_columns(row.cells)
        if ends and _is_header(rows, index, ends, notes):
            if index:
                notes.append(f"the lines above the header on line {row.line} were taken as a title")
            # Joined files repeat their header.
            links = [other for other in rows[index + 1 :] if other.cells != row.cells]
            return Layout(row.cells, *ends, links)
    widest = max((len(row.cells) for row in rows), default=0)
    if (ends := end_columns(table.comment)) and len(table.comment) == widest:
        return Layout(table.comment, *ends, rows)
    return _without_known_header(rows, notes)


def _is_header(rows: list[Row], index: int, ends: tuple[int, int], notes: list[str]) -> bool:
    """Tell the header 'source sink' from a link between nodes of those names."""
    line, cells = rows[index]
    below = [row for row in rows[index + 1 :] if row.cells != cells]
    if _names_numbers(cells, below):
        return True
    if len(cells) > 2 and all(parse_number(cell) is not None for cell in cells[2:]):
        return False
    nodes = {row.cells[end] for row in below for end in ends if end < len(row.cells)}
    above = {cell for row in rows[:index] for cell in row.cells[:2]}
    recurring = sum(cells[end] in nodes or cells[end] in above for end in ends)
    weak = is_weak(cells[ends[0]])
    if not above.isdisjoint(nodes) or (weak and (recurring or not below)):
        return False
    if not recurring:
        if weak:
            notes.append(f"line {line} was taken as a header, not as a link")
        return True
    if index:
        return False
    if recurring == 1:
        raise InputError(
            f"line {line} may be a header or a link, because one of its words is also a node; "
            "if it is a header, start it with '#'; if a link, put a header above it"
        )
    notes.append(f"line {line} was taken as a link; if it is a header, start it with '#'")
    return False


def _names_numbers(cells: list[str], below: list[Row]) -> bool:
    """Whether this row has a word above a column of numbers, beyond the first two."""
    for column, cell in enumerate(cells[2:50], 2):
        values = [row.cells[column] for row in below[:_TOP] if any(row.cells[column : column + 1])]
        if cell[:1].isalpha() and values and all(parse_number(v) is not None for v in values):
            return True
    return False


def _without_known_header(rows: list[Row], notes: list[str]) -> Layout:
    """Look for a title or a header in other words: top rows whose words are not nodes."""
    uses = Counter(cell for row in rows for cell in row.cells[:2])
    for index, (line, cells) in enumerate(rows[:_TOP]):
        below = rows[index + 1 : index + 1 + _TOP]
        if not below or any(uses[cell] > 1 for cell in cells[:2]):
            break
        if "capacity" in map(str.casefold, cells[:2]):
            raise InputError(f"line {line}: the header needs columns 'source' and 'target'")
        width = max(len(row.cells) for row in below)
        if len(cells) == width and _names_numbers(cells, below):
            notes.append(f"line {line} was taken as a header, with a link's ends in front")
            return Layout(cells, 0, 1, rows[index + 1 :])
        wordy = any(cell[:1].isalpha() and "=" not in cell for cell in cells[2:])
        if len(cells) > 1 and not (wordy and len(cells) != width):
            if any(uses[cell] > 1 for cell in below[0].cells[:2]):
                notes.append(
                    f"line {line} was taken as a link from {quote(cells[0])} to {quote(cells[1])}, "
                    "which occur nowhere else; if it is a title or header, start it with '#'"
                )
            break
        if any(uses[cell] for cell in cells[2:]):
            break  # more likely a link with a space in a name
        notes.append(f"line {line} was taken as a title")
    else:
        index = 0
    return Layout([], 0, 1, rows[index:])
