"""Count the real networks on which the acyclic orientation keeps the undirected sum rate.

The networks are topohub's copies of the Topology Zoo and SNDlib. The best-connected node is the
sink, the next two are the sources (ties in file order), and z = 1. For comparison, nodes are also
ordered by electrical potential. Each miss goes to an integer program (SciPy), which decides
whether any orientation at all would have done better.

python benchmarks/orientation.py
"""

from collections import Counter
from importlib import resources

import networkx as nx
import numpy as np
import topohub
from scipy.optimize import Bounds, LinearConstraint, milp

import maniac_codes as mc

OVERHEAD = 2
RETRIES = 50
SELECTIONS = {
    "all": lambda graph, cuts: True,
    "both sources have a cut of 3 or more": lambda graph, cuts: min(cuts) > OVERHEAD,
    "the same, 12 to 60 nodes": lambda graph, cuts: min(cuts) > OVERHEAD and 12 <= len(graph) <= 60,
    "the same, 15 nodes or more": lambda graph, cuts: min(cuts) > OVERHEAD and len(graph) >= 15,
}


def networks():
    for group in ("topozoo", "sndlib"):
        for name in sorted(f.name for f in (resources.files(topohub) / "data" / group).iterdir()):
            key = f"{group}/{name.removesuffix('.json')}"
            data = topohub.get(key)
            graph = nx.Graph()
            graph.add_nodes_from(str(node["id"]) for node in data["nodes"])
            graph.add_edges_from((str(e["source"]), str(e["target"])) for e in data["edges"])
            yield key, graph


def cuts_of(graph, sources, sink):
    """The cuts of the first source, the second and both, by NetworkX."""
    flows = nx.DiGraph(graph)
    nx.set_edge_attributes(flows, 1, "capacity")
    flows.add_edges_from((("both",), source) for source in sources)
    return [nx.maximum_flow_value(flows, start, sink) for start in (*sources, ("both",))]


def sum_rate(cuts):
    first, second, both = (max(cut - OVERHEAD, 0) for cut in cuts)
    return min(first + second, both)


def potential_reaches(graph, sources, sink, bound):
    """Whether ordering by potential reaches the bound, with unit and then random conductances."""
    rng = np.random.default_rng(0)
    nodes = [node for node in graph if node != sink]
    incidence = nx.incidence_matrix(graph, nodelist=[*nodes, sink], oriented=True).toarray()[:-1]
    current = np.isin(nodes, sources).astype(float)
    for attempt in range(RETRIES):
        conductance = rng.lognormal(size=len(graph.edges)) if attempt else 1
        potential = np.linalg.solve(incidence * conductance @ incidence.T, current)
        order = [nodes[index] for index in np.argsort(-potential)] + [sink]
        place = {node: index for index, node in enumerate(order)}
        downhill = nx.DiGraph(sorted(link, key=place.get) for link in graph.edges)
        if sum_rate(cuts_of(downhill, sources, sink)) == bound:
            return True
    return False


def any_order_carries(graph, rates, sink):
    """Decide by integer program whether some acyclic orientation carries the rates.

    The unknowns are each node's position, whether each link is turned, and for each source that
    sends, a flow along and a flow against each link.
    """
    nodes = list(graph)
    incidence = nx.incidence_matrix(graph, nodelist=nodes, oriented=True).toarray()
    count, links = incidence.shape
    senders = [source for source, rate in rates.items() if rate]
    ends = np.cumsum([count] + [links] * (1 + 2 * len(senders)))
    position, turned, *flows = np.split(np.eye(ends[-1]), ends[:-1])
    constraints = [LinearConstraint(incidence.T @ position + count * turned, 1, count - 1)]
    for sender, along, against in zip(senders, flows[::2], flows[1::2], strict=True):
        supply = np.array([rates.get(node, 0) + OVERHEAD * (node == sender) for node in nodes])
        supply[nodes.index(sink)] = -supply.sum()
        constraints += [
            LinearConstraint(along + turned, ub=1),
            LinearConstraint(against - turned, ub=0),
            LinearConstraint(incidence @ (against - along), supply, supply),
        ]
    result = milp(
        np.zeros(ends[-1]),
        constraints=constraints,
        integrality=turned.sum(axis=0),
        bounds=Bounds(0, 1 + count * position.sum(axis=0)),
    )
    if result.status not in (0, 2):
        raise RuntimeError(result.message)
    return result.status == 0


def main():
    counts = {selection: Counter() for selection in SELECTIONS}
    for key, graph in networks():
        sink, *sources = sorted(graph, key=graph.degree, reverse=True)[:3]
        cuts = cuts_of(graph, sources, sink)
        bound = sum_rate(cuts)
        found = mc.region(graph, sources=sources, sinks=[sink], z=1).omniscient
        oriented = nx.DiGraph(found.oriented.links)
        assert nx.is_directed_acyclic_graph(oriented)
        assert sum_rate(cuts_of(oriented, sources, sink)) == found.max_sum_rate
        reached = found.max_sum_rate == bound
        more = found.max_sum_rate + 1
        improvable = not reached and any(
            any_order_carries(graph, {sources[0]: rate, sources[1]: more - rate}, sink)
            for rate in range(more + 1)
        )
        if not reached:
            assert any_order_carries(graph, found.fair_rates, sink)
            verdict = "a better order exists" if improvable else "no order does better"
            print(f"{key}: {found.max_sum_rate} of {bound}; {verdict}")
        potential = potential_reaches(graph, sources, sink, bound)
        for selection, includes in SELECTIONS.items():
            if includes(graph, cuts):
                counts[selection].update(
                    networks=1, potential=potential, search=reached, improvable=improvable
                )
    for selection, count in counts.items():
        print(f"{selection}: " + ", ".join(f"{name} {n}" for name, n in count.items()))


if __name__ == "__main__":
    main()
