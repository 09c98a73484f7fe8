"""The combinations of a sweep: their rates, their links, their identity and the paper's bound."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from blake3 import blake3

from maniac_codes._algebra.towers import get_field
from maniac_codes._codes.coherent import refuse_long_search
from maniac_codes._errors import InputError
from maniac_codes._lab.sweeps.rows import FORMAT, Row
from maniac_codes._lab.sweeps.trial_codes import KEYED, short_code
from maniac_codes._lab.sweeps.user_attack import UserAttack
from maniac_codes._network.builtins import BUILTINS
from maniac_codes._network.graph import Network
from maniac_codes._network.orientation import orient, prune
from maniac_codes._network.rates import fair_rates, violated_cut
from maniac_codes._transfer.choice import choose_with_header
from maniac_codes._transfer.layout import check_size


def _digest(value: object, size: int) -> str:
    return blake3(json.dumps(value).encode()).hexdigest(size)


@dataclass(frozen=True, kw_only=True)
class Point:
    """One combination, in a form that can travel to a worker."""

    network: Network
    """Acyclic, and only the links on a path from a source that sends to a sink."""
    sources: tuple[str, ...]
    sinks: tuple[str, ...]
    scheme: str
    field: int
    rates: tuple[int, ...]
    z: int
    packet_length: int
    message_length: int
    in_region: bool
    attack: str = "none"
    bad_links: int = 0
    function: UserAttack | None = None

    @cached_property
    def id(self) -> str:
        """Covers all that a trial depends on. The letter keeps it text in a spreadsheet."""
        graph = self.network.nodes, self.network.links, self.sources, self.sinks
        code = self.scheme, self.field, self.rates, self.z, self.packet_length, self.message_length
        return "p" + _digest([FORMAT, graph, code, self.attack, self.bad_links], 10)

    @property
    def bound(self) -> float:
        """The paper's bound on failure at some sink, for the family of this scheme."""
        links = len(self.network.links)
        sets = math.comb(links, min(links, self.z))
        events = sets if self.scheme in KEYED else sum(map(bool, self.rates))
        return min(events * links * len(self.sinks), self.field) / self.field

    def blank_row(self, network: str, seed: int) -> Row:
        pairs = zip(self.sources, self.rates, strict=True)
        return Row(
            scheme=self.scheme,
            field=self.field,
            attack=self.attack,
            z=self.z,
            bad_links=self.bad_links,
            rates=" ".join(f"{name}={rate}" for name, rate in pairs),
            in_region=self.in_region,
            bound=self.bound,
            network=network,
            sinks=" ".join(self.sinks),
            packet_length=self.packet_length,
            message_length=self.message_length,
            seed=seed,
            id=self.id,
        )


def network_name(network: Network) -> str:
    known = (name for name, builtin in BUILTINS.items() if builtin == network)
    return next(known, "net-" + _digest([network.nodes, network.links, network.directed], 4))


class Terrain:
    """A network and its terminals. It remembers each orientation, since those take a search."""

    def __init__(self, network: Network, sources: tuple[str, ...], sinks: tuple[str, ...]) -> None:
        self._network, self._sources, self._sinks = network, sources, sinks
        self._layouts: dict[object, tuple[Network, dict[str, int]]] = {}

    def point(
        self, scheme: str, field: int, given: Mapping[str, int], z: int, payload: int | None
    ) -> Point:
        """The combination with no attack. An `InputError` says why it cannot be built."""
        # The baselines get the omniscient codes' rates, which they are there to be compared with.
        key = tuple(given.items()), z if scheme in KEYED else 2 * z
        if key not in self._layouts:
            self._layouts[key] = self._lay_out(given, key[1])
        network, named = self._layouts[key]
        rates = tuple(named.values())
        if not any(rates):
            cause = "" if len(given) == len(rates) else ": no cut has room; --rate sets them anyway"
            raise InputError(f"all rates are 0{cause}")
        if not network.links:
            raise InputError("no link leads from a source that sends to a sink")
        if scheme == "auto":
            scheme = choose_with_header(rates, z, None, 2**8)[0]._scheme
        if scheme == "coherent":
            refuse_long_search(len(network.links), z)
        code = short_code(scheme, rates, z, get_field(field), payload)
        check_size(network, named, code._heights)
        return Point(
            network=network,
            sources=self._sources,
            sinks=self._sinks,
            scheme=scheme,
            field=field,
            rates=rates,
            z=z,
            packet_length=code._length,
            message_length=code._message_length,
            in_region=_in_region(network, named, self._sinks, scheme, z),
        )

    def _lay_out(self, given: Mapping[str, int], overhead: int) -> tuple[Network, dict[str, int]]:
        terminals = self._sources, self._sinks
        try:
            oriented = orient(self._network, *terminals, overhead=overhead, rates=given)
            rates = fair_rates(oriented, *terminals, overhead, given)
        except InputError:
            # The given rates are outside the region, so nothing is left for the other sources.
            oriented = orient(self._network, *terminals, overhead=overhead)
            rates = {name: given.get(name, 0) for name in self._sources}
        links = prune(oriented, [name for name in rates if rates[name]], self._sinks).links
        used = {*self._sources, *self._sinks}.union(*links)
        nodes = tuple(node for node in oriented.nodes if node in used)
        return Network(nodes=nodes, links=links, directed=True), rates


def _in_region(
    network: Network, rates: Mapping[str, int], sinks: Sequence[str], scheme: str, z: int
) -> bool:
    overhead = 0 if scheme in ("plain", "separate") else z if scheme in KEYED else 2 * z
    if scheme == "separate":
        rates = {name: rate and rate + 2 * z for name, rate in rates.items()}
    return violated_cut(network, rates, sinks, overhead) is None


def attacked(point: Point, attack: str, function: UserAttack | None, bad_links: int) -> Point:
    held = 0 if attack == "none" else bad_links
    return replace(point, attack=attack, function=function, bad_links=held)
