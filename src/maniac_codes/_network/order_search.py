"""A local search for a node order whose forward links keep the cuts that matter.

Rates fit if certain flows exist (see filling.py), and an order serves them all if together they
close no cycle. A step takes one flow that falls short, completes it over as few backward links as
it can, and sorts the nodes along it, giving up other flows' links only where they close a cycle.
"""

import heapq
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from maniac_codes._network.filling import Filling, Rates
from maniac_codes._network.flows import Arcs, Flow, trace

FEW_SOURCES = 6
_PATIENCE = 8


@dataclass(frozen=True)
class _Demand:
    """Flow to a sink beyond the rates: `amount` more, from any of `nodes`.

    The rates need the demands of rank 0. Ranks 1 and 2 keep whole cuts where that costs nothing.
    """

    sink: int
    nodes: list[int]
    amount: int
    rank: int


@dataclass(frozen=True)
class _State:
    """An order and, for each demand, its flow and what each node has yet to send."""

    position: list[int]
    flows: list[Flow]
    unsent: list[dict[int, int]]
    missing: list[int]


class OrderSearch:
    """A search for an order that carries `rates`, which must fit the graph as given."""

    def __init__(self, graph: Filling, rates: Rates, *, keep_cuts: bool = False) -> None:
        self.graph, self.arcs = graph, graph.arcs
        self.rates = {node: rate for node, rate in zip(graph.sources, rates, strict=True) if rate}
        self.demands = [demand for sink in graph.sinks for demand in self._needs(sink)]
        if keep_cuts:
            self.demands += [demand for sink in graph.sinks for demand in self._cuts(sink)]
        # Of Python's generator, only random() is promised to stay the same.
        self.random = random.Random(0).random

    def run(self, position: list[int], *, steps: int, work: int) -> tuple[list[int], bool]:
        """Each node's position in the best order found, and whether that carries the rates."""
        deadline = self.arcs.work + work
        best = state = self._assess(position)
        stalled = 0
        for _ in range(steps):
            if not any(state.missing) or self.arcs.work > deadline:
                break
            short = [number for number, unsent in enumerate(state.unsent) if unsent]
            short = [number for number in short if not self.demands[number].rank] or short
            moved = self._assess(self._step(state, short[int(self.random() * len(short))]))
            stalled += 1
            # Taking a worse order now and then gets the search out of a dead end.
            if moved.missing < state.missing or stalled > _PATIENCE:
                state, stalled = moved, 0
            elif moved.missing == state.missing:
                state = moved
            if moved.missing < best.missing:
                best = moved
        return best.position, not best.missing[0]

    def _needs(self, sink: int) -> list[_Demand]:
        nodes = [node for node in self.rates if node != sink]
        overhead = self.graph.overhead
        return [_Demand(sink, [node], overhead, 0) for node in (nodes if overhead else nodes[:1])]

    def _cuts(self, sink: int) -> Iterator[_Demand]:
        every = [node for node in self.graph.sources if node != sink]
        singles = [[node] for node in every] if 1 < len(every) <= FEW_SOURCES else []
        for nodes in (every, *singles):
            flow = Flow(self.arcs, sink)
            cut = sum(flow.push(node) for node in nodes)
            yield _Demand(sink, nodes, cut, 1 if nodes is every else 2)

    def _assess(self, position: list[int]) -> _State:
        capacity = forward_capacity(self.arcs, position)
        shared = {sink: self._carry_rates(sink, capacity) for sink in self.graph.sinks}
        state = _State(position, [], [], [0, 0, 0])
        for demand in self.demands:
            if demand.rank:
                flow = Flow(self.arcs, demand.sink, capacity)
                missing = demand.amount - sum(flow.push(node) for node in demand.nodes)
                unsent = dict.fromkeys(demand.nodes, missing)
            else:
                flow, unsent = shared[demand.sink][0].copy(), shared[demand.sink][1].copy()
                (node,) = demand.nodes
                unsent[node] += demand.amount - flow.push(node, demand.amount)
                missing = sum(unsent.values())
            state.flows.append(flow)
            state.unsent.append({node: amount for node, amount in unsent.items() if amount})
            state.missing[demand.rank] += missing
        return state

    def _carry_rates(self, sink: int, capacity: list[int]) -> tuple[Flow, dict[int, int]]:
        flow = Flow(self.arcs, sink, capacity)
        rates = self.rates.items()
        return flow, {node: rate - flow.push(node, rate) for node, rate in rates if node != sink}

    def _step(self, state: _State, chosen: int) -> list[int]:
        others = Counter(
            arc
            for number, flow in enumerate(state.flows)
            if number != chosen and (not self.demands[number].rank or self.random() < 0.7)
            for arc, _ in flow.used()
        )
        oriented = state.flows[chosen]
        flow = Flow(self.arcs, oriented.sink)
        for arc, amount in oriented.used():
            flow.send([arc], amount)
        unsent = state.unsent[chosen].copy()
        while found := self._cheapest_path(flow, oriented, unsent, others):
            node, path = found
            unsent[node] -= flow.send(path, unsent[node])
            if self.random() < 0.2:
                break
        return self._sorted(state.position, dict(flow.used()), others)

    def _cheapest_path(
        self, flow: Flow, oriented: Flow, unsent: dict[int, int], others: Counter[int]
    ) -> tuple[int, list[int]] | None:
        """Dijkstra's search at random prices, dearer against the order and against other flows."""
        waiting = [(0.0, node, -1) for node in sorted(unsent) if unsent[node]]
        tree: dict[int, int] = {}
        while waiting:
            cost, node, arc = heapq.heappop(waiting)
            if node in tree:
                continue
            tree[node] = arc
            if node == flow.sink:
                path = trace(self.arcs, tree, node)
                return self.arcs.head[path[-1] ^ 1], path
            self.arcs.work += 6 * len(self.arcs.leaving[node])
            for arc, after in self.arcs.leaving[node]:
                if flow.spare[arc] and after not in tree:
                    price = 1 if oriented.spare[arc] else 20 if arc ^ 1 in others else 4
                    heapq.heappush(waiting, (cost + price * self.random(), after, arc))
        return None

    def _sorted(self, position: list[int], flow: dict[int, int], others: Counter[int]) -> list[int]:
        """An order near the old one in which `flow` goes forward, and most of `others` too."""
        kept = dict.fromkeys([*flow, *(arc for arc in others if arc ^ 1 not in flow)])
        while True:
            moved, cycle = _sort_along(self.arcs, list(kept), position)
            if not cycle:
                return moved
            if optional := [arc for arc in cycle if arc not in flow]:
                del kept[optional[int(self.random() * len(optional))]]
                continue
            # Flow that runs in a circle delivers nothing.
            circling = min(flow[arc] for arc in cycle)
            for arc in cycle:
                flow[arc] -= circling
                if not flow[arc]:
                    del flow[arc], kept[arc]


def forward_capacity(arcs: Arcs, position: list[int]) -> list[int]:
    arcs.work += 2 * len(arcs.head)
    return [
        amount if position[arcs.head[arc ^ 1]] < position[arcs.head[arc]] else 0
        for arc, amount in enumerate(arcs.capacity)
    ]


def _sort_along(arcs: Arcs, kept: list[int], position: list[int]) -> tuple[list[int], list[int]]:
    """New positions in which the kept arcs go forward, or else a cycle of those arcs."""
    arcs.work += 6 * (len(kept) + len(position))
    entering: dict[int, list[int]] = {}
    for arc in kept:
        entering.setdefault(arcs.head[arc], []).append(arc)
    placed: dict[int, int] = {}
    for root in sorted(range(len(position)), key=position.__getitem__):
        # Each node of the chain waits for the next, which reaches it by the arc noted there.
        chain = {} if root in placed else {root: -1}
        while chain:
            node = next(reversed(chain))
            if not entering.get(node):
                placed[node] = len(placed)
                chain.popitem()
                continue
            arc = entering[node].pop()
            tail = arcs.head[arc ^ 1]
            if tail in chain:
                return [], [*list(chain.values())[list(chain).index(tail) + 1 :], arc]
            if tail not in placed:
                chain[tail] = arc
    return [placed[node] for node in range(len(position))], []
