"""The main job: files from several sources cross a simulated network whose links lie."""

import os
import secrets
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from types import MappingProxyType
from typing import BinaryIO

import numpy as np

from maniac_codes._algebra.arguments import whole_number
from maniac_codes._algebra.packets import kernel
from maniac_codes._codes.base import Code
from maniac_codes._codes.omniscient import OmniscientCode
from maniac_codes._errors import InputError
from maniac_codes._lab.adversaries import find_attack
from maniac_codes._lab.baselines import measure_plain
from maniac_codes._lab.forgery import draw_keys, target_of
from maniac_codes._lab.run_plan import (
    capacity_of,
    plan_run,
    refuse_endless_search,
    refuse_idle_sources,
)
from maniac_codes._lab.run_report import RunFailed, RunReport, name_links
from maniac_codes._lab.run_sink import WatchedSink
from maniac_codes._lab.simulation import Simulation
from maniac_codes._network.cuts import counted, find_terminals, shorten
from maniac_codes._network.reading import NetworkLike, read_network
from maniac_codes._transfer.names import file_names
from maniac_codes._transfer.plan import FilePath, Plan
from maniac_codes._transfer.sink import Sink
from maniac_codes._transfer.streams import Source

_CAUSES_SHOWN = 3


def run(
    network: NetworkLike,
    *,
    send: Mapping[str, FilePath],
    sinks: Iterable[str],
    out: FilePath,
    z: int = 1,
    rates: Mapping[str, int] | None = None,
    scheme: str = "auto",
    attack: str = "none",
    bad_links: int | None = None,
    seed: int | None = None,
    field: int | None = None,
    packet_size: int | None = None,
    force: bool = False,
    progress: Callable[[int], object] | None = None,
) -> RunReport:
    """Send each source's file to every sink, as `out/<sink>/<source>`, while some links lie.

    >>> from pathlib import Path
    >>> _ = Path("a.txt").write_text("from west"), Path("b.txt").write_text("from east")
    >>> files = {"S1": "a.txt", "S2": "b.txt"}
    >>> report = run("two-sources", send=files, sinks=["T"], out="out", attack="forge")
    >>> report.sinks["T"].files["S2"].read_text(), report.sinks["T"].max_error_rank
    ('from east', 1)

    Args:
        network: As for `read_network`.
        send: Each source's file. It is read once, in order, so it may be a pipe.
        z, rates, field: As for `plan`.
        scheme: As for `plan`, but "auto" may also be "coherent". Keys are made and thrown away.
        attack: "none", "random", "erase", "forge", "replay" or "worst".
        bad_links: How many links the attack holds; z by default.
        seed: Repeats a run. The report has the one that was used.
        packet_size: An upper limit in bytes. By default 65,536, or less on a wide network.
        force: Overwrite files that exist.
        progress: Called after each generation with the number of bytes that it took.

    Raises:
        InputError: The arguments are invalid, or the rates do not fit the network.
        DecodeError: Some file did not arrive exact, and was not written. The others were, and
            the error's `report` says which.
    """
    graph, build_adversary = read_network(network), find_attack(attack)
    if not isinstance(send, Mapping):
        raise InputError(f"send must map each source's name to its file, not be {send!r}")
    paths = dict(zip(find_terminals(graph, send, "source"), send.values(), strict=True))
    receivers, folder = find_terminals(graph, sinks, "sink"), _as_path("out", out)
    refuse_idle_sources(graph, list(paths), rates)
    if bad_links is not None and whole_number("bad_links", bad_links) > len(graph.links):
        raise InputError(
            f"{bad_links} links cannot lie: the network has {counted(len(graph.links), 'link')}"
        )
    seed = secrets.randbits(32) if seed is None else whole_number("seed", seed)
    planning, honest, lying, comparing = np.random.default_rng(seed).spawn(4)

    with ExitStack() as stack:
        streams = {name: stack.enter_context(_open(name, path)) for name, path in paths.items()}
        plan, network_code = plan_run(
            graph,
            list(paths),
            receivers,
            z=z,
            rates=rates,
            scheme=scheme,
            field=field,
            packet_size=packet_size,
            rng=planning,
        )
        held = plan.z if bad_links is None else int(bad_links)
        refuse_endless_search(plan, attack, held)
        keys, links = draw_keys(plan, honest), name_links(network_code.network)
        code = plan.code(keys=keys)
        sources = {name: Source(plan, code, name, streams[name]) for name in plan.rates}
        watched = {}
        for name, place in file_names(receivers).items():
            decoder = _decoder(plan, name, keys, honest)
            sink = stack.enter_context(Sink.into_folder(plan, decoder, folder / place, force=force))
            watched[name] = WatchedSink(sink, links, plan.z)

        senders = list(sources.values())
        target = target_of(plan, network_code, lambda source: senders[source].size, lying)
        adversary = build_adversary(target, held, lying)
        start = time.perf_counter()
        simulation = Simulation(network_code, code._length, adversary)
        generations = _transfer(senders, simulation, watched, progress)
        outcomes = {name: sink.finish(sources) for name, sink in watched.items()}
        seconds = time.perf_counter() - start

    decoded = sum(sum(sink.sink.sizes.values()) for sink in watched.values())
    report = RunReport(
        scheme=plan.scheme,
        reason=plan.reason,
        z=plan.z,
        rates=plan.rates,
        capacity=capacity_of(plan, network_code),
        field=plan.field,
        packet_size=plan.packet_size,
        verified=plan.verified,
        failure_bound=plan.failure_bound or 0.0,
        kernel=kernel(),
        attack=attack,
        bad_links=tuple(links[link] for link in adversary.links),
        seed=seed,
        sinks=MappingProxyType(outcomes),
        sizes=MappingProxyType({name: source.size for name, source in sources.items()}),
        generations=generations,
        seconds=seconds,
        throughput=sum(source.size for source in senders) / seconds,
        sink_throughput=decoded / sum(sink.seconds for sink in watched.values()),
        plain=measure_plain(network_code, code.rates, build_adversary, adversary.links, comparing)
        if adversary.links
        else None,
    )
    if any(outcome.failures for outcome in outcomes.values()):
        raise _failure(report)
    return report


def _as_path(what: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in (text := os.fsdecode(path)) or not text:
        raise InputError(f"{what} must be a path, not {path!r:.60}")
    return Path(text)


def _open(source: str, path: FilePath) -> BinaryIO:
    try:
        return _as_path(f"the file of {source!r}", path).open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}, the file of {source!r}: {error.strerror}") from None


def _decoder(plan: Plan, sink: str, keys: Mapping[str, bytes], rng: np.random.Generator) -> Code:
    code = plan.code(sink=sink, keys=keys)
    if isinstance(code, OmniscientCode):
        # Past z liars the outcome depends on the sketches, and it too should repeat.
        code._rng = rng.spawn(1)[0]
    return code


def _transfer(
    sources: list[Source],
    simulation: Simulation,
    sinks: Mapping[str, WatchedSink],
    progress: Callable[[int], object] | None,
) -> int:
    """Go on until every sink has each file or has given it up. Returns the generations used."""
    generation = read = 0
    while not all(watched.sink.done for watched in sinks.values()):
        sent = {index: next(source) for index, source in enumerate(sources) if not source.ended}
        for arrival in simulation.carry(sent, generation):
            sinks[arrival.sink].take(arrival)
        generation, before, read = generation + 1, read, sum(source.size for source in sources)
        if progress is not None:
            progress(read - before)
    return generation


def _failure(report: RunReport) -> RunFailed:
    lost: dict[tuple[str, str], list[str]] = {}
    for sink, outcome in report.sinks.items():
        for source, reason in outcome.failures.items():
            lost.setdefault((sink, reason), []).append(source)
    causes = [
        f"at {sink}, {'each of ' * (len(sources) > 1)}{shorten(sources)} {reason}"
        for (sink, reason), sources in lost.items()
    ]
    if len(causes) > _CAUSES_SHOWN:
        causes[_CAUSES_SHOWN:] = [f"and {len(causes) - _CAUSES_SHOWN} more"]
    message = f"{counted(sum(map(len, lost.values())), 'file')} not written: {'; '.join(causes)}"
    if (held := len(report.bad_links)) > report.z:
        message += f". The attack held {counted(held, 'link')}, and z is {report.z}"
    error = RunFailed(message)
    error.report = report
    return error
