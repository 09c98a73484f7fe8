"""The words by which a header names the two ends of a link."""

import re

_NOUN = "(?:node|router|host|site|switch|device|city|vertex|end|endpoint)"
_TAIL = re.compile(rf"{_NOUN}?(?:source|src|from|tail|origin|start){_NOUN}?(?:id|name)?")
_HEAD = re.compile(
    rf"{_NOUN}?(?:target|tgt|dst|dest|destination|to|head|sink|end){_NOUN}?(?:id|name)?"
)
# These are common names of nodes as well.
_WEAK_TAIL = re.compile(rf"u|{_NOUN}[1a]|a{_NOUN}")
_WEAK_HEAD = re.compile(rf"v|{_NOUN}[2bz]|[bz]{_NOUN}")


def end_columns(cells: list[str]) -> tuple[int, int] | None:
    """The columns of a link's tail and head, if these cells could be a header."""
    words = list(map(_word, cells[:1000]))
    for patterns in ((_TAIL, _HEAD), (_WEAK_TAIL, _WEAK_HEAD)):
        tails, heads = ([i for i, w in enumerate(words) if p.fullmatch(w)] for p in patterns)
        if tails and heads:
            return tails[0], heads[0]
    return None


def is_weak(tail: str) -> bool:
    return not _TAIL.fullmatch(_word(tail))


def _word(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell[:40]).casefold()
