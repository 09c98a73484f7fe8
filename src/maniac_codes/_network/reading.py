"""From a file, a built-in name or a NetworkX graph to a `Network`."""

import dataclasses
import os
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from maniac_codes._errors import InputError
from maniac_codes._network.builtins import BUILTINS
from maniac_codes._network.graph import Network

if TYPE_CHECKING:
    import networkx

NetworkLike: TypeAlias = Union[str, os.PathLike[str], Network, "networkx.Graph[Any]"]


def read_network(
    network: NetworkLike,
    *,
    directed: bool | None = None,
    capacity: str | None = None,
    capacity_unit: float | None = None,
) -> Network:
    """Read a built-in network, or take a `Network` as it is."""
    if isinstance(network, str) and network in BUILTINS:
        network = BUILTINS[network]
    if not isinstance(network, Network):
        raise InputError(f"{network} is not a built-in network")
    return network if directed is None else dataclasses.replace(network, directed=directed)
