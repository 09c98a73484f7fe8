"""The processes of a live run, none of which outlives it."""

import json
import os
import selectors
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from maniac_codes._errors import DecodeError, InputError

_TIME_TO_CLEAN_UP = 5.0
# The nodes must import this very package, wherever the caller found it.
_START = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from maniac_codes._lab.runs.live_node import main; main()"
)


class Processes:
    def __init__(self) -> None:
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, node: str, job: Mapping[str, Any], descriptors: Sequence[int]) -> None:
        paths = [str(Path(entry).absolute()) for entry in sys.path]
        # In a session of its own, a node does not get the terminal's Ctrl-C, but is told to end.
        self._running[node] = subprocess.Popen(
            [sys.executable, "-c", _START, ascii(node), *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=descriptors,
            start_new_session=True,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )
        self.tell(node, job)

    def tell(self, node: str, message: Mapping[str, Any]) -> None:
        pipe = self._running[node].stdin
        assert pipe is not None
        # `messages` reports a node that has gone.
        with suppress(BrokenPipeError):
            pipe.write(json.dumps(message).encode() + b"\n")
            pipe.flush()

    def messages(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """What the nodes report, until all have ended. The first that fails raises."""
        unfinished = dict.fromkeys(self._running, b"")
        with selectors.DefaultSelector() as selector:
            for node, process in self._running.items():
                assert process.stdout is not None
                selector.register(process.stdout, selectors.EVENT_READ, node)
            while selector.get_map():
                for key, _ in selector.select():
                    node, piece = key.data, os.read(key.fd, 2**16)
                    *lines, unfinished[node] = (unfinished[node] + piece).split(b"\n")
                    for message in map(json.loads, lines):
                        if "error" in message:
                            raise InputError(f"at {node}: {message['error']}")
                        yield node, message
                    if not piece:
                        selector.unregister(key.fileobj)
                        if status := self._running[node].wait():
                            how = f"signal {-status}" if status < 0 else f"status {status}"
                            raise DecodeError(f"the process of {node!r} ended early, with {how}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        processes, deadline = self._running.values(), time.monotonic() + _TIME_TO_CLEAN_UP
        try:
            for process in processes:
                process.terminate()
            for process in processes:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(max(0, deadline - time.monotonic()))
        finally:
            for process in processes:
                process.kill()
                with suppress(BrokenPipeError), process:
                    pass
