"""Minimum cuts between a set of sources and a sink: the paper's m_S'."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from maniac_codes._errors import InputError
from maniac_codes._network.flows import Arcs, Flow
from maniac_codes._network.graph import Network

_SHOWN = 8


@dataclass(frozen=True, kw_only=True)
class MinCut:
    """The fewest unit links without which no source reaches the sink, as indices of links."""

    sources: tuple[str, ...]
    sink: str
    links: tuple[int, ...]

    @property
    def size(self) -> int:
        return len(self.links)


def find_terminals(network: Network, names: Iterable[str], role: str) -> tuple[str, ...]:
    """Resolve the names of the sources or of the sinks: at least one, and none twice."""
    found = tuple(map(network.find, [names] if isinstance(names, str) else names))
    if not found:
        raise InputError(f"at least one {role} is needed")
    for name, count in Counter(found).items():
        if count > 1:
            raise InputError(f"{name!r} is named as a {role} more than once")
    return found


def max_flow(arcs: Arcs, sources: Iterable[str], sink: str) -> Flow:
    """A largest flow from the sources. The sink knows its own data, so it counts as no source."""
    flow = Flow(arcs, arcs.index[sink])
    for source in sources:
        if source != sink:
            flow.push(arcs.index[source])
    return flow


def min_cut(network: Network, sources: Sequence[str], sink: str) -> MinCut:
    """The minimum cut nearest to the sources, of which the sink itself is left out.

    >>> from maniac_codes._network.builtins import BUILTINS
    >>> min_cut(BUILTINS["two-sources"], ["S1", "S2"], "T").size
    4
    """
    others = tuple(source for source in sources if source != sink)
    if not others:
        raise InputError(f"no cut separates the sink {sink!r} from itself")
    arcs = Arcs(network)
    side = max_flow(arcs, others, sink).reachable(arcs.index[source] for source in others)
    inside = {network.nodes[node] for node in side}
    links = tuple(
        number
        for number, (tail, head) in enumerate(network.links)
        if (tail in inside) != (head in inside) and (tail in inside or not network.directed)
    )
    return MinCut(sources=others, sink=sink, links=links)


def describe_links(links: Iterable[tuple[str, str]]) -> str:
    """List links for a person: parallel ones together, and not too many."""
    return shorten(
        [
            f"{tail} -> {head}" + (f" (x{count})" if count > 1 else "")
            for (tail, head), count in Counter(links).items()
        ]
    )


def shorten(names: Sequence[str]) -> str:
    more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
    return ", ".join(names[:_SHOWN]) + more


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
