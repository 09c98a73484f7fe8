"""From a network, or from rates alone, to a plan."""

import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from maniac_codes._algebra.arguments import whole_number
from maniac_codes._algebra.towers import BYTE_ORDERS, get_field
from maniac_codes._codes.base import MAX_SOURCES, MAX_SUM_RATE, MAX_Z, Code
from maniac_codes._codes.coherent import refuse_long_search
from maniac_codes._errors import InputError
from maniac_codes._network.coefficients import draw_network_code
from maniac_codes._network.cuts import find_terminals
from maniac_codes._network.formats.limits import MAX_NAME
from maniac_codes._network.graph import Network
from maniac_codes._network.reading import NetworkLike, read_network
from maniac_codes._network.verification import Condition, can_verify, draw_verified
from maniac_codes._transfer.choice import caution, choose_with_header, fit
from maniac_codes._transfer.layout import check_size, lay_out
from maniac_codes._transfer.plan import SCHEMES, Plan

_LARGEST_FIELD = BYTE_ORDERS[-1]
# Over GF(2^32) the keyed decoder takes many short steps a generation, which longer packets share.
_KEYED_FILE_PACKET_SIZE = 2**18
_ASKED = "it was asked for"
_COHERENT = "the network is known, so packets need no header and no extension field"
_ONLY_COHERENT = (
    "no other scheme without keys fits these rates and packets; "
    "every link file has to travel on its planned link"
)
_NOT_COHERENT = (
    "coherent is faster, but ties every link file to one link and counts a file that a relay "
    "misses as a lie, so a stored plan takes it only with --scheme coherent"
)


def plan(
    network: NetworkLike | None = None,
    *,
    sources: Iterable[str] = (),
    sinks: Iterable[str] = (),
    z: int = 1,
    rates: Mapping[str, int] | None = None,
    scheme: str = "auto",
    field: int | None = None,
    packet_size: int | None = None,
    seed: int | None = None,
) -> Plan:
    """Choose the scheme, the rates and the field, and on a known network verified coefficients.

    >>> known = plan("two-sources", sources=["S1", "S2"], sinks=["T"], z=1)
    >>> known.scheme, dict(known.rates), known.field, known.verified
    ('field-extension', {'S1': 1, 'S2': 1}, 256, True)
    >>> plan(rates={"a": 4, "b": 4}, z=2, scheme="keyed").field == 2**32
    True

    Args:
        network: As for `read_network`. Without one, `rates` names the sources.
        rates: Packets per generation. On a network, the sources left out share the rest fairly.
        scheme: "auto" is the fastest without keys that lets relays mix as they like, or
            "coherent" if there is none.
        field: 2**8, 2**16 or 2**32. By default, the smallest in which verification succeeds, and
            2**32 where the network is unknown or too large to verify.
        packet_size: An upper limit in bytes. By default 65,536, or more if the scheme needs it;
            262,144 for the keyed scheme without a network.
        seed: Repeats the coefficients. The plan's id is always new.
    """
    return make_plan(
        network,
        sources=sources,
        sinks=sinks,
        z=z,
        rates=rates,
        scheme=scheme,
        field=field,
        packet_size=packet_size,
        seed=seed,
        fixed_links=False,
    )


def make_plan(
    network: NetworkLike | None,
    *,
    sources: Iterable[str],
    sinks: Iterable[str],
    z: int,
    rates: Mapping[str, int] | None,
    scheme: str,
    field: int | None,
    packet_size: int | None,
    seed: int | None,
    fixed_links: bool,
) -> Plan:
    """As `plan`. With `fixed_links`, packets keep to the planned links, so auto may be coherent."""
    z = whole_number("z", z, 0, MAX_Z)
    if scheme != "auto" and scheme not in SCHEMES:
        raise InputError(f"the scheme must be one of auto, {', '.join(SCHEMES)}, not {scheme!r}")
    if field is not None and whole_number("field", field) not in BYTE_ORDERS:
        raise InputError(f"files travel over a field of size 2^8, 2^16 or 2^32, not {field}")
    if rates is not None and not isinstance(rates, Mapping):
        raise InputError(f"rates must map each source's name to its rate, not be {rates!r}")
    given = {
        name: whole_number(f"the rate of {name!r}", rate, 0, MAX_SUM_RATE)
        for name, rate in (rates or {}).items()
    }
    rng = np.random.default_rng(None if seed is None else whole_number("seed", seed))
    if network is None:
        _check_unknown(given, sources, sinks, scheme)
        if packet_size is None and scheme == "keyed":
            packet_size = _KEYED_FILE_PACKET_SIZE
        return _new_plan(*_choose(scheme, given, z, packet_size, field or _LARGEST_FIELD), given)

    graph = read_network(network)
    named = (
        dict(zip(find_terminals(graph, given, "source"), given.values(), strict=True))
        if given
        else {}
    )
    senders = find_terminals(graph, sources or named, "source")
    whole_number("the number of sources", len(senders), 1, MAX_SOURCES)
    receivers = find_terminals(graph, sinks, "sink")
    usable, shares = lay_out(graph, senders, receivers, z, named, Condition.of(scheme))
    check_size(usable, shares, Condition.of(scheme).heights(list(shares.values()), z))

    def planned(name: str) -> Plan:
        return _plan_network(usable, shares, receivers, z, name, field, packet_size, rng)

    if scheme != "auto":
        return planned(scheme)
    problem = usable, senders, receivers, list(shares.values()), z
    verifiable = not z or can_verify(*problem, Condition.COHERENT)
    why_not = _NOT_COHERENT if verifiable else "coherent has too many sets of links to verify"
    if verifiable and fixed_links:
        with suppress(InputError):
            why_not = "a coherent sink's search for liars could take too long"
            refuse_long_search(len(usable.links), z)
            why_not = "no coherent code could be verified in this field"
            return replace(planned("coherent"), reason=_COHERENT)
    try:
        made = planned("auto")
    except InputError:
        if verifiable and not fixed_links:
            with suppress(InputError):
                return replace(planned("coherent"), reason=_ONLY_COHERENT)
        raise
    return replace(made, reason=f"{made.reason}; {why_not}")


def _check_unknown(
    rates: Mapping[str, int], sources: Iterable[str], sinks: Iterable[str], scheme: str
) -> None:
    if not rates:
        raise InputError("give a network, or each source's rate (--rate SOURCE=N)")
    if list(sinks):
        raise InputError("sinks (--sink) need a network; without one, any node may decode")
    if scheme == "coherent":
        raise InputError("the coherent scheme needs a known network")
    for name in [sources] if isinstance(sources, str) else sources:
        if name not in rates:
            raise InputError(f"without a network, {name!r} needs a rate (--rate {name}=N)")
    for name in rates:
        if not isinstance(name, str) or not 0 < len(name) <= MAX_NAME:
            raise InputError(f"a source's name must be text of 1 to {MAX_NAME} characters")


def _choose(
    scheme: str, rates: Mapping[str, int], z: int, packet_size: int | None, field: int
) -> tuple[Code, str]:
    if scheme == "auto":
        return choose_with_header(list(rates.values()), z, packet_size, field)
    return fit(scheme, list(rates.values()), z, packet_size, field), _ASKED


def _new_plan(code: Code, reason: str, rates: Mapping[str, int]) -> Plan:
    return Plan(
        id=secrets.token_hex(16),
        scheme=code._scheme,
        reason=reason + caution(code),
        z=code.z,
        rates=rates,
        field=code.field,
        packet_size=code.packet_size,
    )


def _plan_network(
    network: Network,
    rates: dict[str, int],
    sinks: tuple[str, ...],
    z: int,
    scheme: str,
    field: int | None,
    packet_size: int | None,
    rng: np.random.Generator,
) -> Plan:
    problem = network, tuple(rates), sinks, list(rates.values()), z
    condition = Condition.of(scheme)
    if scheme == "coherent":
        refuse_long_search(len(network.links), z)
    chosen: tuple[Code, str] | None = None
    refusal = InputError()
    for order in BYTE_ORDERS if field is None else (int(field),):
        try:
            chosen = code, _ = _choose(scheme, rates, z, packet_size, order)
        except InputError as error:
            refusal = error
            continue
        # The side-channel hash is weak in a small field, whatever the coefficients.
        if field is None and order < _LARGEST_FIELD and getattr(code, "failure_bound", 0) > 2**-64:
            continue
        if found := draw_verified(*problem, condition, get_field(order), rng):
            made = _new_plan(*chosen, rates)
            return replace(made, sinks=sinks, verified=True, _network_code=found)
    if chosen is None or chosen[0].field != (field or _LARGEST_FIELD):
        raise refusal
    code = chosen[0]
    if can_verify(*problem, condition):
        raise InputError(
            f"no coefficients drawn from {code._field} withstand every z = {z} lying links of "
            "this network; choose a larger --field, or leave it out"
        )
    drawn = draw_network_code(network, tuple(rates), sinks, code._heights, code._field, rng)
    return replace(_new_plan(*chosen, rates), sinks=sinks, _network_code=drawn)
