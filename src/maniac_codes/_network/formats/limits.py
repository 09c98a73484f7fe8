"""What a topology may hold. Together these bound a reader's time and memory."""

from maniac_codes._errors import InputError

MAX_BYTES = 16 * 2**20
MAX_DEPTH = 64
MAX_NODES = 100_000
MAX_LINKS = 1_000_000
MAX_CAPACITY = 10_000
MAX_NAME = 1_000
MAX_ELEMENTS = 1_000_000


def check_depth(depth: int, line: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"line {line}: nesting is deeper than the limit of {MAX_DEPTH} levels")


def quote(value: object) -> str:
    """A value from a file, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
