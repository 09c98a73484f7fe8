"""What the four experiments share. docs/experiments.md explains them."""

from pathlib import Path

import maniac_codes as mc
from maniac_codes._lab.plots.pictures import picture

IMAGES = Path(__file__).parent.parent / "docs" / "images"
SOURCES, SINKS = ("S1", "S2"), ("T",)
TERMINALS = {"sources": SOURCES, "sinks": SINKS}


def shared_relay(direct, shared):
    """Each source has `direct` links to T, and `shared` to a relay that has as many to T."""
    links = [("S1", "T"), ("S2", "T")] * direct + [("S1", "N"), ("S2", "N"), ("N", "T")] * shared
    return mc.Network(nodes=("S1", "S2", "N", "T"), links=tuple(links), directed=True)


def image(name):
    return picture(IMAGES / name, force=True, purpose="an experiment")


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
