"""The two omniscient codes against the number of sources, each of rate 1, at z = 2."""

import math

from peer import Isal, against_isal, median_seconds
from workload import CLASSES, Workload

import maniac_codes as mc

Z = 2


def cells(scheme, sources, peer):
    rates = (1,) * sources
    if scheme == "field-extension":
        degree = (1 + 2 * Z) ** sources
    else:
        degree = math.prod(CLASSES[scheme](rates, Z)._degrees)
    smallest = f"{sources * (1 + 2 * Z) + degree:,}"
    try:
        steady, moving = Workload(scheme, rates, Z), Workload(scheme, rates, Z, fixed=False)
    except mc.InputError:
        return [smallest, "refused", ""]
    speed, ratio = against_isal(steady.decode, steady.size, peer, rounds=15)
    seconds = median_seconds(moving.decode, rounds=5)
    return [smallest, f"{1e3 * seconds:,.1f}", f"{ratio:.3f} ({speed / 1e6:,.0f} MB/s)"]


def main():
    peer = Isal(16)
    print("| Sources | Code | Smallest packet, bytes | Locate and decode, ms | Steady, × ISA-L |")
    print("|---|---|---|---|---|")
    for sources in (1, 2, 3, 4, 5, 6, 8, 16, 32):
        for scheme in ("field-extension", "many-source"):
            print("|", " | ".join([str(sources), scheme, *cells(scheme, sources, peer)]), "|")


if __name__ == "__main__":
    main()
