"""Store and forward: sources, relays and sinks as separate programs that exchange link files."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from types import MappingProxyType
from typing import BinaryIO

import numpy as np

from maniac_codes._algebra.arguments import whole_number
from maniac_codes._algebra.field import Matrix
from maniac_codes._errors import DecodeError, InputError, with_file_errors
from maniac_codes._transfer.draining import drain
from maniac_codes._transfer.forwarding import LinkWriter, arrivals, claimed_transfer
from maniac_codes._transfer.keys import claim_transfer, load_keys
from maniac_codes._transfer.link_format import HEADER_SIZE, MARKER_SIZE, earlier_files
from maniac_codes._transfer.link_input import Readable, Warn, name_of, open_inputs
from maniac_codes._transfer.plan import FilePath, Plan, as_plan
from maniac_codes._transfer.records import Records
from maniac_codes._transfer.routes import relay_route, sink_inputs, source_route
from maniac_codes._transfer.sink import Sink
from maniac_codes._transfer.source import Source

Progress = Callable[[int], None]


def _log(message: str) -> None:
    logging.getLogger("maniac_codes").warning("%s", message)


def _ignore(amount: int) -> None:
    pass


@with_file_errors
def encode_file(
    plan: Plan | FilePath,
    source: str,
    file: Readable,
    *,
    out: FilePath | BinaryIO,
    links: int | None = None,
    inputs: Iterable[Readable] = (),
    keys: FilePath | None = None,
    transfer: int = 0,
    force: bool = False,
    warn: Warn = _log,
    progress: Progress = _ignore,
) -> tuple[Path, ...]:
    """Write a source's link files into the folder `out`, or its one link to a binary stream.

    Args:
        file: A path or a binary stream.
        links: How many files to write. Without it, the source follows the plan's network.
        inputs: Link files to mix in, where the source is a relay too.
        keys: The folder with this source's key, in which `transfer` is recorded as used.
        warn: Takes each warning. By default they go to the logger "maniac_codes".
        progress: Takes the number of further bytes that have been read.
    """
    plan, transfer = as_plan(plan), whole_number("transfer", transfer)
    source = plan._find_sender(source)
    code = plan.code(keys=load_keys(plan, keys, [source]), transfer=transfer)
    with ExitStack() as stack:
        stream = _open_source(file, stack)
        route = source_route(plan, source, open_inputs(plan, inputs, stack, warn), links, warn)
        writer = LinkWriter(plan, out, route, stack, force=force)
        # Last of all checks, so that a mistyped command does not use the number up.
        if plan.needs_keys and keys is not None:
            claim_transfer(plan, keys, source, transfer)
        sender = Source(plan, code, source, stream, transfer=transfer)
        records = Records(plan, route.inputs, warn, keep_first=True)

        def generations() -> Iterator[Matrix]:
            read, height = 0, route.coefficients.shape[2] - records.rows
            no_own, no_others = (code._field.zeros(n, code._length) for n in (height, records.rows))
            for own, others in zip_longest(sender, arrivals(records, warn)):
                parts = no_own if own is None else own, no_others if others is None else others
                yield np.concatenate(parts) if records.rows else parts[0]
                progress(sender.size - read)
                read = sender.size

        paths = writer.write(generations(), transfer)
        records.report()
        if stale := earlier_files(paths):
            warn(
                f"{', '.join(map(str, stale))}: left by an earlier encode of {source}; remove "
                "them, or they count as lying links"
            )
        return paths


def _open_source(file: Readable, stack: ExitStack) -> BinaryIO:
    name = name_of(file)
    if not isinstance(file, str | os.PathLike):
        return file
    try:
        return stack.enter_context(open(name, "rb"))
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: {getattr(error, 'strerror', None) or error}") from None


@with_file_errors
def recode_files(
    plan: Plan | FilePath,
    files: Iterable[Readable],
    *,
    out: FilePath | BinaryIO,
    links: int | None = None,
    node: str | None = None,
    max_bytes: int | None = None,
    force: bool = False,
    warn: Warn = _log,
    progress: Progress = _ignore,
) -> tuple[Path, ...]:
    """Be a relay: mix link files into new ones, in the folder `out` or on one binary stream.

    Args:
        links: How many files to write, with fresh random coefficients. Without it, with `node`,
            or under a coherent plan, the relay takes its links and coefficients from the plan.
        node: Which node of the plan's network this is. By default the files show that.
        max_bytes: The most to write to each link. A relay cannot tell a liar's endless packets
            from an honest source's long file.
        warn: As for `encode_file`. No fault of an input is an error.
        progress: Takes the number of further bytes that each link has been sent.
    """
    plan = as_plan(plan)
    least = HEADER_SIZE + 2 * MARKER_SIZE + plan.packet_size
    room = None if max_bytes is None else whole_number("max_bytes", max_bytes, least) - least
    with ExitStack() as stack:
        if not (opened := open_inputs(plan, files, stack, warn)):
            raise InputError("a relay needs at least one link file")
        route = relay_route(plan, node, opened, links, warn)
        writer = LinkWriter(plan, out, route, stack, force=force)
        records = Records(plan, route.inputs, warn, keep_first=True)

        def generations() -> Iterator[Matrix]:
            number = -1
            for number, received in enumerate(arrivals(records, warn)):
                if room is not None and number * records.record_size > room:
                    warn(f"the links stop at their limit of {max_bytes:,} bytes, but inputs go on")
                    break
                yield received
                progress(records.record_size)
            if number < 0:
                warn("no input holds a packet of this plan, so the new links hold none either")

        paths = writer.write(generations(), claimed_transfer(opened))
        records.report()
        return paths


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """What a sink made of its link files.

    Attributes:
        files: The path of each source's file that arrived. Empty if `out` was a stream.
        sizes: The bytes of each source that arrived.
        failures: Why each of the other sources did not.
        max_error_rank: The largest rank of the error corrected in a generation.
        polluted: The inputs that held some of the error: they lied, or came past a liar.
    """

    files: Mapping[str, Path]
    sizes: Mapping[str, int]
    failures: Mapping[str, str]
    max_error_rank: int
    polluted: tuple[str, ...]


class DeliveryError(DecodeError):
    """Some source's file did not arrive. `report` tells of those that did, which are written."""

    report: Delivery


@with_file_errors
def decode_files(
    plan: Plan | FilePath,
    files: Iterable[Readable],
    *,
    out: FilePath | BinaryIO,
    sources: Iterable[str] | None = None,
    node: str | None = None,
    keys: FilePath | None = None,
    transfer: int = 0,
    force: bool = False,
    warn: Warn = _log,
    progress: Progress = _ignore,
) -> Delivery:
    """Be a sink: write `out/<source>` for each source, or one source's bytes to a binary stream.

    A stream gets verified bytes only, but they are the whole file only if nothing is raised.

    Args:
        sources: The sources to write, if not all.
        node: Which of the plan's sinks this is, if the files do not show it or it is a source too.
        keys: The folder with every source's key.
        warn: As for `encode_file`. No fault of an input is an error by itself.
        progress: Takes the number of further bytes that have been verified.

    Raises:
        DecodeError: A source's file did not arrive. Its `delivery` tells of the others.
    """
    plan, transfer = as_plan(plan), whole_number("transfer", transfer)
    secrets = load_keys(plan, keys, plan._senders)
    with ExitStack() as stack:
        opened = open_inputs(plan, files, stack, warn)
        node, rows = sink_inputs(plan, node, opened, warn)
        wanted = _wanted(plan, sources, node)
        code = plan.code(sink=node, keys=secrets, transfer=transfer)
        if isinstance(out, str | os.PathLike):
            sink = Sink.into_folder(
                plan, code, Path(out), force=force, transfer=transfer, sources=wanted
            )
        elif len(wanted) == 1:
            sink = Sink(plan, code, {wanted[0]: out}, transfer=transfer)
        else:
            raise InputError("a stream (--out -) takes one source's file; name it with --source")
        stack.enter_context(sink)
        if node in plan._senders:
            sink.expect_nothing(node)
        records = Records(plan, rows, warn)
        drain(records, sink, progress)
        paths = sink.commit()
        records.take_end_markers()
    records.report(sink.generation if len(sink.digests) == len(plan._senders) else None)
    delivery = Delivery(
        files=MappingProxyType(paths),
        sizes=MappingProxyType({name: sink.sizes[name] for name in wanted if name in sink.digests}),
        failures=MappingProxyType({name: why.reason for name, why in sink.failures.items()}),
        max_error_rank=sink.max_error_rank,
        polluted=tuple(records.files[row].name for row in sorted(sink.polluted) if rows[row]),
    )
    if (error := sink.error()) is None:
        return delivery
    message = f"{error}; a link file holds one a generation" if error.needed else str(error)
    if others := {file.header.transfer for file in opened if file.header} - {transfer}:
        message += f" (files claim transfer {min(others)}, but --transfer is {transfer})"
    failure = DeliveryError(message, error.needed)
    failure.report = delivery
    raise failure


def _wanted(plan: Plan, sources: Iterable[str] | None, node: str | None) -> list[str]:
    named = plan._senders if sources is None else [sources] if isinstance(sources, str) else sources
    wanted = [name for name in dict.fromkeys(map(plan._find_sender, named)) if name != node]
    if not wanted:
        raise InputError("there is no source to decode, other than this node itself")
    return wanted
