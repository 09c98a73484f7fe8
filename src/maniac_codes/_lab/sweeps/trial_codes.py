"""Each scheme's code as a trial uses it: with short packets, and no memory of other trials."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from maniac_codes._algebra.field import Field
from maniac_codes._codes.base import MAX_PACKET_SIZE, Code
from maniac_codes._codes.coherent import CoherentCode
from maniac_codes._codes.field_extension import FieldExtensionCode
from maniac_codes._codes.keyed import KeyedCode
from maniac_codes._codes.many_source import ManySourceCode
from maniac_codes._codes.omniscient import OmniscientCode
from maniac_codes._codes.secrets import KEY_SIZE
from maniac_codes._codes.side_channel import SideChannelCode
from maniac_codes._codes.subspace import MAX_CODEBOOK, MAX_COMBINATIONS, SubspaceCode
from maniac_codes._errors import InputError
from maniac_codes._lab.baselines import PlainCode
from maniac_codes._lab.separate import SeparateCodes
from maniac_codes._network.coefficients import NetworkCode

MAX_PAYLOAD = 2**16
_DEFAULT_PAYLOAD = 8
# Unless a payload is asked for, a subspace decoder gets about this many combinations to try.
_QUICK_COMBINATIONS = 256
_KEYLESS = {
    "field-extension": FieldExtensionCode,
    "many-source": ManySourceCode,
    "coherent": CoherentCode,
    "plain": PlainCode,
    "separate": SeparateCodes,
}
KEYED = {"keyed": KeyedCode, "side-channel": SideChannelCode}
SCHEMES = (*_KEYLESS, *KEYED, "subspace")


class Recipe(NamedTuple):
    """All that makes a code but its keys. Lengths are in symbols."""

    scheme: str
    rates: tuple[int, ...]
    z: int
    field: Field
    packet_length: int
    message_length: int

    def build(self, rng: np.random.Generator) -> Code:
        """A new code object. Where the scheme has keys, they are drawn from `rng`."""
        shared = self.rates, self.z, self.packet_length * self.field.degree, self.field
        code: Code
        if self.scheme == "subspace":
            code = SubspaceCode(*shared, message_length=self.message_length)
        elif self.scheme in KEYED:
            keys = {i: rng.bytes(KEY_SIZE) for i, rate in enumerate(self.rates) if rate}
            code = KEYED[self.scheme](*shared, keys=keys)
        else:
            code = _KEYLESS[self.scheme](*shared)
        return code


def short_code(scheme: str, rates: Sequence[int], z: int, over: Field, payload: int | None) -> Code:
    """The code with the shortest packets that hold `payload` symbols, or an `InputError`."""
    rng = np.random.default_rng(0)

    def build(packet_length: int, message_length: int = 0) -> Code:
        return Recipe(scheme, tuple(rates), z, over, packet_length, message_length).build(rng)

    if scheme == "subspace":
        return _subspace_code(rates, z, over, payload)
    payload = payload or max(_DEFAULT_PAYLOAD, 2 * z)
    if scheme == "side-channel":
        return build((sum(rates) + z) ** 2 + 1 + payload)
    longest = build(MAX_PACKET_SIZE // over.degree)
    block = longest._block if isinstance(longest, SeparateCodes) else 1
    if isinstance(longest, OmniscientCode):
        block = math.prod(longest._degrees)
    if block > MAX_PAYLOAD:
        raise InputError(f"its blocks have {block:,} symbols, and a sweep takes {MAX_PAYLOAD:,}")
    return build(longest._length - longest._payload_length + math.ceil(payload / block) * block)


def _subspace_code(rates: Sequence[int], z: int, over: Field, payload: int | None) -> Code:
    """Messages are as long as the payload, as in the paper, wherever the search allows it."""
    most, message = MAX_COMBINATIONS if payload else _QUICK_COMBINATIONS, 1
    while (
        message != payload
        and over.order ** (sum(rates) * (message + 1)) <= most
        and over.order ** (max(rates) * (message + 1)) <= MAX_CODEBOOK
    ):
        message += 1
    header = sum(rate + z + 1 for rate in rates if rate)

    def drawn(length: int) -> Code:
        size = (header + length) * over.degree
        code = SubspaceCode(rates, z, size, over, message_length=message)
        code._codebooks  # noqa: B018 (drawing them is what can fail)
        return code

    if payload is None:
        payload = max(message, z + 1)
        with suppress(InputError):
            return drawn(payload)
        payload += z + 1
    return drawn(payload)


def forget(code: Code, rng: np.random.Generator) -> None:
    """Drop the map that a decoder kept from its last call, and make its sketches follow `rng`."""
    for part in code._singles.values() if isinstance(code, SeparateCodes) else (code,):
        if isinstance(part, OmniscientCode):
            part._map, part._rng = None, rng


def decoder_at(sink: str, code: Code, network_code: NetworkCode, rng: np.random.Generator) -> Code:
    """The code with which a sink that has seen nothing yet decodes."""
    if not isinstance(code, CoherentCode):
        forget(code, rng)
        return code
    over = code._field
    return CoherentCode(
        code.rates,
        code.z,
        code.packet_size,
        over,
        transfer_matrix=over.to_integers(network_code.transfer_matrix(sink)),
        link_vectors=dict(enumerate(over.to_integers(network_code.link_vectors(sink)).T)),
        verify=False,
    )
