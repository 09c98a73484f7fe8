"""Which links a transfer uses, in which direction, and at which rates."""

from collections import Counter
from collections.abc import Mapping, Sequence

from maniac_codes._algebra.packets import MAX_PACKETS
from maniac_codes._codes.base import MAX_SUM_RATE
from maniac_codes._errors import InputError
from maniac_codes._network.advice import explain_zeros
from maniac_codes._network.binding_cuts import list_cuts
from maniac_codes._network.graph import Network
from maniac_codes._network.orientation import orient, prune
from maniac_codes._network.rates import fair_rates
from maniac_codes._network.verification import Condition

MAX_COEFFICIENTS = 2**20
MAX_PLANNED_LINKS = 2**16


def lay_out(
    network: Network,
    sources: tuple[str, ...],
    sinks: tuple[str, ...],
    z: int,
    given: Mapping[str, int],
    condition: Condition,
) -> tuple[Network, dict[str, int]]:
    """The acyclic network of the nodes and links that matter, and every source's rate."""
    if len(sinks) == 1 and all(name == sinks[0] for name in sources):
        raise InputError(f"{sinks[0]!r} is the only source and the only sink: nothing would travel")
    try:
        oriented, rates = _share(network, sources, sinks, z, given, condition.overhead(z))
    except InputError as error:
        if not z or condition is Condition.SIDE_CHANNEL or "--scheme keyed" in str(error):
            raise
        try:
            _share(network, sources, sinks, z, given, z)
        except InputError:
            raise error from None
        raise InputError(
            f"{str(error).rstrip('.')}. With keys a liar costs one link of each cut, not two, "
            "and that fits: use --scheme keyed"
        ) from None
    links = prune(oriented, [name for name in sources if rates[name]], sinks).links
    used = {*sources, *sinks}.union(*links)
    nodes = tuple(node for node in network.nodes if node in used)
    return Network(nodes=nodes, links=links, directed=True), rates


def _share(
    network: Network,
    sources: tuple[str, ...],
    sinks: tuple[str, ...],
    z: int,
    given: Mapping[str, int],
    overhead: int,
) -> tuple[Network, dict[str, int]]:
    oriented = orient(network, sources, sinks, overhead=overhead, rates=given)
    rates = fair_rates(oriented, sources, sinks, overhead, given)
    if starved := [name for name in sources if not rates[name] and name not in given]:
        cuts, _ = list_cuts(network, oriented, rates, sinks, overhead)
        advice = explain_zeros(network, sinks, rates, cuts, z=z, cost=overhead // z if z else 1)
        nothing_left = f"{starved[0]} cannot send at z = {z}: the other rates leave it nothing"
        if given:
            raise InputError(f"{nothing_left}. Lower a --rate, or give none for fair shares")
        raise InputError(next(advice, nothing_left))
    # Wide networks allow more than a code takes, and any lower rates fit too.
    free = [name for name in sources if name not in given]
    ceiling = MAX_SUM_RATE
    while sum(rates.values()) > MAX_SUM_RATE and ceiling:
        rates.update({name: min(rates[name], ceiling) for name in free})
        ceiling -= 1
    return oriented, rates


def check_size(network: Network, rates: Mapping[str, int], heights: Sequence[int]) -> None:
    """Refuse a network whose coefficients would not make a plan of reasonable size."""
    hint = "; a larger --capacity-unit makes fewer unit links"
    if len(network.links) > MAX_PLANNED_LINKS:
        raise InputError(
            f"a plan takes at most {MAX_PLANNED_LINKS:,} links, not {len(network.links):,}{hint}"
        )
    outputs = Counter(tail for tail, _ in network.links)
    inputs = Counter(head for _, head in network.links)
    inputs.update(dict(zip(rates, heights, strict=True)))
    for node, count in (inputs | outputs).items():
        if count > MAX_PACKETS:
            raise InputError(
                f"a node mixes at most {MAX_PACKETS:,} packets, and {node!r} has {count:,}{hint}"
            )
    total = sum(outputs[node] * inputs[node] for node in outputs)
    if total > MAX_COEFFICIENTS:
        raise InputError(
            f"a plan holds at most {MAX_COEFFICIENTS:,} coefficients, not {total:,}{hint}"
        )
