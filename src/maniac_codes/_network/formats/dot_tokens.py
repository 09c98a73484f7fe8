"""The words of Graphviz DOT."""

import re
from collections.abc import Iterator

from maniac_codes._errors import InputError
from maniac_codes._network.formats.limits import quote
from maniac_codes._network.formats.text import Token

_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
_TOKEN = re.compile(
    r"(?P<skip>\s+|(?://|#)[^\n]*|/\*.*?\*/)"
    r'|(?P<string>"(?:[^"\\]++|\\.)*+")'
    r"|(?P<sign>--|->|[{}\[\];,=:+])"
    r"|(?P<word>-?(?:[\w.]|[^\x00-\x7f\s]|-(?![->]))++)"
    r"|(?P<html><)",
    re.DOTALL,
)
_BARE = re.compile(r"[^0-9.-][^.-]*|-?(?:\.[0-9]+|[0-9]+(?:\.[0-9]*)?)")
_ANGLE = re.compile(r"[<>]")
_ESCAPE = re.compile(r"\\.", re.DOTALL)
_UNESCAPED = {'\\"': '"', "\\\n": ""}


def dot_tokens(text: str) -> Iterator[Token]:
    """Yield tokens of kind word, string or html; a sign or keyword is its own kind."""
    offset, line = 0, 1
    while offset < len(text):
        match = _TOKEN.match(text, offset)
        if not match:
            found = text[offset : offset + 20].partition("\n")[0]
            fault = "is never closed" if found.startswith(('"', "/*")) else "is not DOT"
            raise InputError(f"line {line}: {quote(found)} {fault}")
        word, end = match[0], match.end()
        if match.lastgroup == "html":
            end = _html_end(text, offset, line)
            yield Token("html", text[offset + 1 : end - 1], line)
        elif match.lastgroup == "string":
            yield Token("string", _ESCAPE.sub(_unescape, word[1:-1]), line)
        elif match.lastgroup == "sign" or word.lower() in _KEYWORDS:
            yield Token(word.lower(), word, line)
        elif match.lastgroup == "word":
            # Graphviz would split leaf-1 or 10.0.0.1 into several nodes.
            if not _BARE.fullmatch(word):
                raise InputError(f"line {line}: DOT needs double quotes around {quote(word)}")
            yield Token("word", word, line)
        line += text.count("\n", offset, end)
        offset = end
    while True:
        yield Token("end", "", line)


def _unescape(match: re.Match[str]) -> str:
    return _UNESCAPED.get(match[0], match[0])


def _html_end(text: str, start: int, line: int) -> int:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        depth += 1 if angle[0] == "<" else -1
        if not depth:
            return angle.end()
    raise InputError(f"line {line}: this '<' is never closed")
