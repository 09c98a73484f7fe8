"""Time `region` for many sources on large undirected and cyclic networks, at z = 1.

python benchmarks/region_scale.py [--nodes 1000] [--sources 32]
"""

import argparse
import math
import random
import time

import networkx as nx

import maniac_codes as mc


def families(nodes):
    """Yield a name, a graph and a number of sinks. The sinks are the best-connected nodes."""
    side = math.isqrt(nodes - 1) + 1
    scale_free = nx.barabasi_albert_graph(nodes, 5, seed=1)
    geometric = nx.random_geometric_graph(nodes, math.sqrt(5 / nodes), seed=1)
    yield "random, degree 10", nx.gnm_random_graph(nodes, 5 * nodes, seed=1), 1
    yield "random, degree 40", nx.gnm_random_graph(nodes, 20 * nodes, seed=1), 1
    yield "one-way links", nx.gnm_random_graph(nodes, 8 * nodes, seed=1, directed=True), 1
    yield "grid", nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)), 1
    yield "scale-free", scale_free, 1
    yield "scale-free", scale_free, 3
    yield "geometric", geometric, 1
    yield "geometric", geometric, 3
    wide = geometric.copy()
    nx.set_edge_attributes(wide, {link: 1 + sum(link) % 20 for link in wide.edges}, "capacity")
    yield "capacities 1 to 20", wide, 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=1000)
    parser.add_argument("--sources", type=int, default=32)
    options = parser.parse_args()
    print(f"{'network':20} sinks   links  sum rate  seconds  CPU seconds")
    for name, graph, sinks in families(options.nodes):
        ranked = [str(node) for node in sorted(graph, key=graph.degree, reverse=True)]
        sources = random.Random(1).sample(ranked[sinks:], options.sources)
        start, cpu = time.perf_counter(), time.process_time()
        found = mc.region(graph, sources=sources, sinks=ranked[:sinks], z=1)
        print(
            f"{name:20} {sinks:5} {graph.number_of_edges():7} {found.omniscient.max_sum_rate:9} "
            f"{time.perf_counter() - start:8.2f} {time.process_time() - cpu:12.2f}"
        )


if __name__ == "__main__":
    main()
