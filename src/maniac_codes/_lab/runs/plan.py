"""The plan of a run: a rate for every file, and packets small enough to simulate."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from maniac_codes._errors import InputError
from maniac_codes._lab.simulation import peak_packets
from maniac_codes._network.coefficients import NetworkCode
from maniac_codes._network.graph import Network
from maniac_codes._network.rates import max_sum_rate
from maniac_codes._network.verification import Condition
from maniac_codes._transfer.plan import Plan, build_code
from maniac_codes._transfer.planner import make_plan

_PACKET_MEMORY = 96 * 2**20
# Copies of each source's packets: its frame, its encoding, and a forger's of both.
_COPIES_AT_SOURCES = 4
# Copies of a sink's packets while it decodes; products in an extension make the most.
_COPIES_AT_A_SINK = 10


def plan_run(
    network: Network,
    sources: Sequence[str],
    sinks: Sequence[str],
    *,
    z: int,
    rates: Mapping[str, int] | None,
    scheme: str,
    field: int | None,
    packet_size: int | None,
    rng: np.random.Generator,
) -> tuple[Plan, NetworkCode]:
    """The same `rng` gives the same plan, id included."""
    planned = partial(
        make_plan,
        network,
        sources=sources,
        sinks=sinks,
        z=z,
        rates=rates,
        field=field,
        packet_size=packet_size,
        seed=int(rng.integers(2**63)),
        fixed_links=True,
    )
    try:
        plan = planned(scheme=scheme)
    except InputError:
        if scheme != "auto" or (last := _last_resort(planned)) is None:
            raise
        plan = last
    size = plan.packet_size if packet_size else _affordable_size(plan)
    return replace(plan, id=rng.bytes(16).hex(), packet_size=size), _coefficients(plan)


def _coefficients(plan: Plan) -> NetworkCode:
    assert plan._network_code is not None
    return plan._network_code


def _last_resort(planned: Callable[..., Plan]) -> Plan | None:
    """The coherent code reaches every keyless rate. Unverified, it is worth a run's time."""
    try:
        plan = planned(scheme="coherent")
    except InputError:
        return None
    if plan.failure_bound == 1:
        return None
    return replace(plan, reason="no other scheme without keys fits these rates and this z")


def refuse_idle_sources(network: Network, sources: Sequence[str], rates: object) -> None:
    """A source that is given a rate of 0 could never finish its file."""
    for name, rate in rates.items() if isinstance(rates, Mapping) else ():
        if (source := network.find(name)) not in sources:
            raise InputError(f"{source!r} has a rate but no file; add --send {source}=FILE")
        if rate == 0:
            raise InputError(
                f"{source!r} has a file to send, but a rate of 0; raise its --rate, leave that "
                "out for a fair share, or leave out its --send"
            )


def _affordable_size(plan: Plan) -> int:
    """One process holds the packets of all nodes, so a wide network gets shorter ones."""
    wiring = _coefficients(plan).wiring
    widest = max(len(wiring.input_slots[sink]) for sink in wiring.sinks)
    held = peak_packets(wiring) + _COPIES_AT_SOURCES * wiring.own_packets
    size = _PACKET_MEMORY // (held + _COPIES_AT_A_SINK * widest)
    rates = list(plan.rates.values())
    while size < plan.packet_size:
        with suppress(InputError):
            code = build_code(plan.scheme, rates, plan.z, size, plan.field)
            if 2 * code._payload_length >= code._length:
                return code.packet_size
        size += size // 2 + 1
    return plan.packet_size


def capacity_of(plan: Plan, network_code: NetworkCode) -> int:
    """The largest sum rate. A source that is the only sink uses no link, and counts as planned."""
    sinks, overhead = plan.sinks, Condition.of(plan.scheme).overhead(plan.z)
    local = plan.rates.get(sinks[0], 0) if len(sinks) == 1 else 0
    found = max_sum_rate(network_code.network, network_code.sources, sinks, overhead)
    # With several sinks the search has a limit, and the planned rates are known to fit.
    return max(found + local, sum(plan.rates.values()))
