"""A Matplotlib figure that becomes a file, whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from maniac_codes._errors import InputError, import_extra
from maniac_codes._files import whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")


@contextmanager
def picture(out: str | os.PathLike[str], *, force: bool, purpose: str) -> Iterator["Figure"]:
    path = Path(out)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"a plot's name must end in .png, .svg or .pdf, unlike {path.name!r}")
    matplotlib = import_extra("matplotlib", extra="plot", purpose=purpose)
    from matplotlib.figure import Figure

    # Names come from users' files, where a dollar sign is not mathematics.
    as_text = matplotlib.rc_context({"text.parse_math": False, "text.usetex": False})
    with whole_file(path, force=force) as stream, as_text:
        figure = Figure(dpi=110)
        yield figure
        figure.savefig(stream, format=kind)
