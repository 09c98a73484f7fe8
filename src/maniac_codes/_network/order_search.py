"""A local search for a node order whose forward links keep the cuts that matter.

Rates fit if certain flows exist (see filling.py), and an order serves them all if together they
close no cycle. A step takes one flow that falls short, completes it over as few backward links as
it can, and sorts the nodes along it, giving up other flows' links only where they close a cycle.
"""

import heapq
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from maniac_codes._network.filling import Filling, Rates
from maniac_codes._network.flows import Arcs, Flow, trace

FEW_SOURCES = 6
_STEPS = 400
_WORK = 4_000_000
_PATIENCE = 12


@dataclass(frozen=True)
class _Demand:
    """Amounts that nodes should send to a sink, and the most that the graph as given carries."""

    sink: int
    supply: dict[int, int]
    most: int
    needed: bool


@dataclass(frozen=True)
class _State:
    position: list[int]
    flows: list[Flow]
    unsent: list[dict[int, int]]
    score: list[int]


class OrderSearch:
    """Orders for the rates `target`, which fit the graph as given.

    With `insist`, only those rates count. Otherwise an order scores by how many sources can send,
    then by their sum rate, by fairness, and last by the cuts that it keeps beyond those.
    """

    def __init__(self, graph: Filling, target: Rates, *, insist: bool) -> None:
        self.graph, self.target, self.insist = graph, target, insist
        self.arcs = graph.arcs
        self.limits = graph.limits()
        self.demands = [demand for sink in graph.sinks for demand in self._demands(sink)]
        self.random = random.Random(0).random

    def run(self, position: list[int]) -> list[int]:
        """Return each node's position in the best order found, starting from these positions."""
        deadline = self.arcs.work + _WORK
        best = state = self._assess(position)
        rejected = 0
        for _ in range(_STEPS):
            short = [n for n, flow in enumerate(state.flows) if flow.value < self.demands[n].most]
            short = [n for n in short if self.demands[n].needed] or short
            if not short or self.arcs.work > deadline:
                break
            moved = self._assess(self._step(state, short[int(self.random() * len(short))]))
            rejected += 1
            # Taking a worse order now and then gets the search out of a dead end.
            if moved.score >= state.score or rejected > _PATIENCE:
                rejected *= moved.score == state.score
                state = moved
            if moved.score > best.score:
                best = moved
        return best.position

    def _demands(self, sink: int) -> Iterator[_Demand]:
        pairs = zip(self.graph.sources, self.target, strict=True)
        rates = {node: rate for node, rate in pairs if node != sink}
        base = {node: rate for node, rate in rates.items() if rate}
        overhead = self.graph.overhead
        for node in list(base)[: None if overhead else 1]:
            supply = base | {node: base[node] + overhead}
            yield _Demand(sink, supply, sum(supply.values()), needed=True)
        if self.insist:
            return
        singles = [[node] for node in rates] if 1 < len(rates) <= FEW_SOURCES else []
        for nodes in (list(rates), *singles):
            flow = Flow(self.arcs, sink)
            most = sum(flow.push(node) for node in nodes)
            yield _Demand(sink, dict.fromkeys(nodes, self.arcs.unlimited), most, needed=False)

    def _assess(self, position: list[int]) -> _State:
        head = self.arcs.head
        capacity = [
            amount if position[head[arc ^ 1]] < position[head[arc]] else 0
            for arc, amount in enumerate(self.arcs.capacity)
        ]
        self.arcs.work += 3 * len(capacity)
        # The demands that the rates need differ in one node only, so they share the rest.
        shared = {sink: self._shared(sink, capacity) for sink in self.graph.sinks}
        flows, unsent = [], []
        missing = {True: 0, False: 0}
        for demand in self.demands:
            start, sent = shared[demand.sink]
            if not demand.needed:
                start, sent = Flow(self.arcs, demand.sink, capacity), {}
            flow, rest = start.copy(), {}
            for node, amount in demand.supply.items():
                rest[node] = amount - sent.get(node, 0)
            extra = [n for n in rest if not demand.needed or demand.supply[n] > self._rate(n)]
            for node in extra:
                rest[node] -= flow.push(node, rest[node])
            flows.append(flow)
            unsent.append({node: amount for node, amount in rest.items() if amount})
            missing[demand.needed] += demand.most - flow.value
        rates = self.target
        if missing[True] and not self.insist:
            zeros = [0] * len(rates)
            rates = replace(self.graph, capacity=capacity).fill(zeros, self.limits) or zeros
        score = [sum(map(bool, rates)), sum(rates), *sorted(rates), -missing[True], -missing[False]]
        return _State(position, flows, unsent, score)

    def _rate(self, node: int) -> int:
        return self.target[self.graph.sources.index(node)]

    def _shared(self, sink: int, capacity: list[int]) -> tuple[Flow, dict[int, int]]:
        flow = Flow(self.arcs, sink, capacity)
        pairs = zip(self.graph.sources, self.target, strict=True)
        return flow, {node: flow.push(node, rate) for node, rate in pairs if node != sink}

    def _step(self, state: _State, chosen: int) -> list[int]:
        others = Counter(
            arc
            for number, flow in enumerate(state.flows)
            if number != chosen and (self.demands[number].needed or self.random() < 0.7)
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
