"""The networks that have a name and need no file."""

from maniac_codes._network.graph import Network


def _directed(nodes: str, links: str, *, copies: int) -> Network:
    pairs = [link.split(">") for link in links.split()]
    return Network(
        nodes=tuple(nodes.split()),
        links=tuple((tail, head) for tail, head in pairs for _ in range(copies)),
        directed=True,
    )


BUILTINS = {
    # Fits the paper's two-source example: cuts 3, 3 and 4, so rates 1 and 1 at z = 1.
    "two-sources": _directed(
        "S1 S2 N1 N2 T", "S1>N1 S1>N2 S1>T S2>N1 S2>N2 S2>T N1>T N2>T", copies=1
    ),
    # At z = 1 a source needs a cut of 3 to its far sink. Both have only the three links from N1
    # to N2 for that, so N1 has to mix.
    "butterfly": _directed(
        "S1 S2 N1 N2 T1 T2", "S1>T1 S1>N1 S2>N1 S2>T2 N1>N2 N2>T1 N2>T2", copies=3
    ),
}
