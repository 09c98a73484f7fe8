"""Published topologies, and what NetworkX writes, against NetworkX's own view."""

import json
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

import maniac_codes as mc
from maniac_codes._network.reading import read_bytes

FOLDER = Path(__file__).parents[3] / "shared" / "topologies"
CASES = json.loads((FOLDER / "expected.json").read_text()) if FOLDER.exists() else []


def min_cut(network, sources, sink):
    arcs = Counter(network.links)
    if not network.directed:
        arcs.update((head, tail) for tail, head in network.links)
    graph = nx.DiGraph((tail, head, {"capacity": count}) for (tail, head), count in arcs.items())
    graph.add_edges_from((0, network.find(source)) for source in sources)
    return nx.maximum_flow_value(graph, 0, network.find(sink))


def cuts(network, first, second, sink):
    return [min_cut(network, group, sink) for group in ([first], [second], [first, second])]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_published_topology(case):
    directed = True if "--directed" in case["flags"] else None
    path = FOLDER / case["file"]
    network = mc.read_network(path, directed=directed)
    assert len(network.nodes) == case["nodes"]
    assert len(network.links) == network._listed_links == case["links"]
    assert network.directed == case["directed"]
    assert cuts(network, *case["cut"]["sources"], case["cut"]["sink"]) == case["cut"]["values"]
    resaved = path.read_text().replace("\n", "\r\n").encode("utf-16")
    assert read_bytes(resaved, "no-extension", directed=directed) == network


def test_two_sources_has_the_cuts_of_the_papers_example():
    assert cuts(mc.read_network("two-sources"), "S1", "S2", "T") == [3, 3, 4]


def test_butterfly_gives_each_source_its_far_sink_through_one_bottleneck():
    network = mc.read_network("butterfly")
    assert cuts(network, "S1", "S2", "T1") == [6, 3, 6]
    assert cuts(network, "S1", "S2", "T2") == [3, 6, 6]
    assert network.links.count(("N1", "N2")) == 3


WRITERS = {
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "links": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    "edges": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
    "edge list": lambda graph: "\n".join(nx.generate_edgelist(graph)),
    "object": None,
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_whatever_networkx_writes(writer, kind, rng):
    names = ["Zürich", "AT&T", "a,b", "x<y", "東京", "n5", "n6"]
    for _ in range(10):
        graph = kind()
        for tail, head, capacity in rng.integers(0, 7, (15, 3)).tolist():
            graph.add_edge(names[tail], names[head], capacity=capacity, weight=1.5)
        if writer == "object":
            network = mc.read_network(graph)
        else:
            directed = graph.is_directed() if writer == "edge list" else None
            network = read_bytes(WRITERS[writer](graph).encode(), "net", directed=directed)
        key = tuple if graph.is_directed() else frozenset
        edges = [edge for edge in graph.edges(data="capacity") if edge[0] != edge[1]]
        assert network.directed == graph.is_directed()
        assert set(network.nodes) == set(graph)
        assert network._listed_links == len(edges)
        assert Counter(map(key, network.links)) == Counter(
            key((tail, head)) for tail, head, capacity in edges for _ in range(capacity)
        )
