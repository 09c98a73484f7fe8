"""Output files that appear under their name only when whole."""

import errno
import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from maniac_codes._errors import FileError, InputError


def refuse_existing(path: Path, *, force: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder, so no file can be written under that name")
    if not force and os.path.lexists(path):
        raise InputError(f"{path} already exists; use --force to overwrite it")


class _NamedFile(io.FileIO):
    """A failed write, as on a full disk, says which file it was for."""

    shown_as: Path

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            error.filename = str(self.shown_as)
            raise


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        blocker = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        cause = f"{blocker} is not a folder, so nothing can be written in it"
        raise FileError(errno.ENOTDIR, cause) from None


class PendingFile:
    """A hidden file beside `path` that takes that name on `commit`.

    As a context manager it removes whatever was not committed.
    """

    def __init__(self, path: Path, *, force: bool, mode: int = 0o666) -> None:
        refuse_existing(path, force=force)
        _make_folder(path.parent)
        self.path = path
        self._force = force
        self._hidden = path.with_name(f".{secrets.token_hex(8)}.partial")
        try:
            descriptor = os.open(self._hidden, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
        except OSError as error:
            error.filename = str(path)
            raise
        raw = _NamedFile(descriptor, "wb")
        raw.shown_as = path
        self.stream: BinaryIO = io.BufferedWriter(raw)

    def commit(self) -> None:
        self.stream.close()
        refuse_existing(self.path, force=self._force)
        os.replace(self._hidden, self.path)

    def discard(self) -> None:
        # On a full disk, closing fails again over the bytes that are about to be thrown away.
        with suppress(OSError):
            self.stream.close()
        self._hidden.unlink(missing_ok=True)

    def __enter__(self) -> "PendingFile":
        return self

    def __exit__(self, *_: object) -> None:
        self.discard()


@contextmanager
def whole_file(path: Path, *, force: bool, mode: int = 0o666) -> Iterator[BinaryIO]:
    """Write `path` completely or not at all."""
    with PendingFile(path, force=force, mode=mode) as pending:
        yield pending.stream
        pending.commit()
