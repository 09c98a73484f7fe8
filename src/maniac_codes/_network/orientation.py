"""From a network with two-way links or cycles to the acyclic one that a transfer uses."""

import heapq
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from maniac_codes._errors import InputError
from maniac_codes._network.filling import Filling, fairness
from maniac_codes._network.flows import Arcs, Flow
from maniac_codes._network.graph import Network
from maniac_codes._network.order_search import OrderSearch
from maniac_codes._network.rates import best_rates, filling_of, violated_cut


def orient(
    network: Network,
    sources: Sequence[str],
    sinks: Sequence[str],
    *,
    overhead: int,
    rates: Mapping[str, int] | None = None,
) -> Network:
    """A directed acyclic network for these terminals, the same on every run and machine.

    An acyclic network is returned as it is. Otherwise the nodes are ordered: two-way links point
    forward, and one-way links that point backward are dropped. `rates`, of some or all sources,
    change the order only if they do not fit the default one. They are refused here if they do not
    fit even the graph as given; whether they fit the result is for `check_rates` to say.
    """
    if network.directed and len(_ordered_nodes(network)) == len(network.nodes):
        return network
    graph = filling_of(network, sources, sinks, overhead)
    zeros, limits = [0] * len(sources), graph.limits()
    target, _ = graph.best(graph.fill(zeros, limits) or zeros, zeros, limits, fairness)
    position = OrderSearch(graph, target, insist=False).run(_by_distance(graph))
    oriented = _forward(network, position)
    if not rates or violated_cut(oriented, rates, sinks, overhead) is None:
        return oriented
    fair, _ = best_rates(network, sources, sinks, overhead, fairness, rates)
    for wanted in (fair, rates):
        search = OrderSearch(graph, [wanted.get(name, 0) for name in sources], insist=True)
        moved = _forward(network, search.run(position))
        if violated_cut(moved, rates, sinks, overhead) is None:
            return moved
    return oriented


def prune(network: Network, sources: Sequence[str], sinks: Sequence[str]) -> Network:
    """Drop the links of an acyclic network that lie on no path from a source to a sink.

    The nodes all stay.
    """
    arcs = Arcs(network)
    empty = Flow(arcs, 0)
    fed = empty.reachable(arcs.index[name] for name in sources)
    heard = empty.reachable((arcs.index[name] for name in sinks), backwards=True)
    links = [
        (tail, head)
        for tail, head in network.links
        if arcs.index[tail] in fed and arcs.index[head] in heard
    ]
    return replace(network, links=tuple(links), listed_links=0)


def topological_order(network: Network) -> tuple[str, ...]:
    """The nodes of an acyclic network, each after all that link to it, else in their own order."""
    order = _ordered_nodes(network)
    if not network.directed or len(order) < len(network.nodes):
        raise InputError("the network must be directed and free of cycles")
    return order


def _ordered_nodes(network: Network) -> tuple[str, ...]:
    """Kahn's order, which stops short where there is a cycle."""
    arcs = Arcs(network)
    waiting = Counter(head for arc, head in enumerate(arcs.head) if arcs.capacity[arc])
    ready = [node for node in range(len(network.nodes)) if not waiting[node]]
    order = []
    while ready:
        node = heapq.heappop(ready)
        order.append(network.nodes[node])
        for arc, head in arcs.leaving[node]:
            if arcs.capacity[arc]:
                waiting[head] -= 1
                if not waiting[head]:
                    heapq.heappush(ready, head)
    return tuple(order)


def _by_distance(graph: Filling) -> list[int]:
    """Positions to start from: the sources, then the others, farthest from the sinks first."""
    order = list(graph.sinks)
    seen = set(order)
    for node in order:
        for arc, before in graph.arcs.leaving[node]:
            if graph.arcs.capacity[arc ^ 1] and before not in seen:
                seen.add(before)
                order.append(before)
    order += [node for node in range(len(graph.arcs.leaving)) if node not in seen]
    order.sort(key=set(graph.sources).__contains__)
    position = {node: number for number, node in enumerate(reversed(order))}
    return [position[node] for node in range(len(order))]


def _forward(network: Network, position: list[int]) -> Network:
    place = dict(zip(network.nodes, position, strict=True))
    links = [
        (tail, head) if place[tail] < place[head] else (head, tail)
        for tail, head in network.links
        if place[tail] < place[head] or not network.directed
    ]
    return replace(network, links=tuple(links), directed=True, listed_links=0)
