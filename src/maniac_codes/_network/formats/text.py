"""From a file's bytes to text, and from text to tokens that know their line."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from maniac_codes._errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PACKED = {
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"BZh91AY": "compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save the sheet as CSV",
}
# Character sets only: Python also has codecs, such as punycode, that no file should choose.
_DECLARED = re.compile(
    rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']"""
    rb"((?:iso-?8859|latin|windows|cp|koi8|shift.jis|euc|gb|big5|mac)[\w-]*)",
    re.IGNORECASE,
)
_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def decode_text(data: bytes, notes: list[str]) -> str:
    """Return the text with plain newlines. A guess at the code page is added to `notes`."""
    for magic, kind in _PACKED.items():
        if data.startswith(magic):
            raise InputError(f"the file is {kind}")
    text = _decode(data, notes).replace("\r\n", "\n").replace("\r", "\n")
    # Joined files carry marks inside, pasted names zero-width spaces, DOS files a last Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
    if control := _CONTROL.search(text):
        raise InputError(
            f"line {line_at(text, control.start())}: the control character {control[0]!r} "
            "shows that this is not a text file"
        )
    return text


def _decode(data: bytes, notes: list[str]) -> str:
    if encoding := _marked_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"line {line}: the file begins as {encoding.upper()} text, but is damaged here"
            ) from None
    # Editors save as UTF-8 and leave the declaration, and other text is hardly ever valid UTF-8.
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if declared := _DECLARED.match(data[:200]):
        with suppress(LookupError, UnicodeError):
            return data.decode(declared[1].decode())
    notes.append(
        f"line {line} is not UTF-8, so such bytes were read as Windows-1252; "
        "if names look wrong, save it as UTF-8"
    )
    # Byte by byte, so that one pasted character does not garble the UTF-8 around it.
    return data.decode(errors="surrogateescape").translate(_WINDOWS)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows by the zero half of its ASCII characters.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


class Token(NamedTuple):
    kind: str
    text: str
    line: int


def tokenize(pattern: re.Pattern[str], text: str) -> Iterator[Token]:
    """Yield the matches of the pattern's named groups, but not those of the group `skip`."""
    line = 1
    for match in pattern.finditer(text):
        if match.lastgroup != "skip":
            yield Token(match.lastgroup or "", match[0], line)
        line += match[0].count("\n")
