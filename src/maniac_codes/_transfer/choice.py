"""What `auto` means: the fastest scheme without keys that reaches the rates."""

import math
from collections.abc import Sequence

from maniac_codes._codes.base import Code
from maniac_codes._codes.omniscient import OmniscientCode
from maniac_codes._errors import InputError
from maniac_codes._transfer.plan import build_code

DEFAULT_PACKET_SIZE = 2**16
# Unless a size is asked for, packets grow until the scheme fits.
_GROWING_SIZES = (DEFAULT_PACKET_SIZE, 2**18, 2**20, 2**22)
# With fewer blocks to a packet, the tower's products are too narrow for the kernel.
_ENOUGH_BLOCKS = 24
_MANY_SOURCE_PRODUCTS = 4
_FEW_SOURCES = 2
# The bytes of a matrix of side ΣR or 2z over the largest field, from which reducing it is slow.
_SLOW_TO_START = 2_000_000


def fit(scheme: str, rates: Sequence[int], z: int, packet_size: int | None, field: int) -> Code:
    """The scheme's code at the size asked for, or else at the first default size that fits."""
    sizes = _GROWING_SIZES if packet_size is None else (packet_size,)
    if packet_size is None and scheme == "side-channel":
        sizes = (min(DEFAULT_PACKET_SIZE, field // 8 * (field.bit_length() // 8)),)
    for size in sizes[:-1]:
        try:
            return build_code(scheme, rates, z, size, field)
        except InputError:
            continue
    return build_code(scheme, rates, z, sizes[-1], field)


def choose_with_header(
    rates: Sequence[int], z: int, packet_size: int | None, field: int
) -> tuple[Code, str]:
    """The better of the two keyless codes that need no knowledge of the network, and why."""
    codes: dict[str, Code] = {}
    refusals: dict[str, InputError] = {}
    for scheme in ("field-extension", "many-source"):
        try:
            codes[scheme] = fit(scheme, rates, z, packet_size, field)
        except InputError as error:
            refusals[scheme] = error
    if not codes:
        causes = dict.fromkeys(str(error).partition("; ")[0] for error in refusals.values())
        if len(causes) == 1:
            raise refusals["field-extension"]
        raise InputError(
            f"no scheme without keys fits: {', and '.join(causes)}; "
            "use --scheme keyed, or on a known network --scheme coherent"
        )
    tower, flat = codes.get("field-extension"), codes.get("many-source")
    if tower is not None and not z:
        return tower, "at z = 0 it is plain random linear network coding"
    if flat is None:
        return codes["field-extension"], "the many-source code does not fit these rates and z"
    if tower is None:
        return flat, "the field-extension code's tower of fields is too large for these rates"

    degrees = [rate + 2 * z for rate in rates if rate]
    blocks = tower._payload_length // math.prod(degrees)
    if tower.packet_size > 2 * flat.packet_size or blocks < _ENOUGH_BLOCKS:
        if isinstance(flat, OmniscientCode) and math.prod(degrees) > math.prod(flat._degrees):
            return flat, (
                f"the field-extension code would work on blocks of {math.prod(degrees):,} "
                "symbols, too few of which fit a packet"
            )
        return tower, "its blocks are shorter than those of the many-source code"
    products = math.prod(2 - 1 / degree for degree in degrees)
    costs = (
        f"{products:.1f} products a symbol against about {_MANY_SOURCE_PRODUCTS} for many-source"
    )
    if len(degrees) <= _FEW_SOURCES:
        return tower, f"with so few sources it locates liars soonest, at {costs}"
    return flat, f"field-extension would cost {costs}"


def caution(code: Code) -> str:
    """A clause for the reason, if the code's tables take long to build."""
    if not isinstance(code, OmniscientCode):
        return ""
    rows = max(sum(code.rates), 2 * code.z)
    if rows**2 * math.prod(code._degrees) * code._field.degree < _SLOW_TO_START:
        return ""
    return (
        "; at these rates a node takes seconds to minutes to start or to locate a liar, "
        "which lower rates or --scheme keyed avoid"
    )
