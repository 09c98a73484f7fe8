"""The side-channel rates from one 32-byte key per source.

Source i sends M_i = [header | L_i | X_i]. The α = z + κ check symbols L_i of each packet make
L_i + hash_i(X_i) = H_i, where hash_i is a secret linear map that lasts a transfer, and H_i is a
fresh secret pad for each generation (Wegman-Carter). docs/schemes.md derives the bound.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from maniac_codes._algebra.field import Field, Matrix
from maniac_codes._algebra.matrices import beside, echelon, nonzero_rows, rank, transpose
from maniac_codes._codes.base import Code, Failure, Recovery, refusal, too_few, too_many_lies
from maniac_codes._codes.secrets import KeyRing, UsedPads

_SAFETY_BITS = 64
_STAGE_WIDTHS = (256, 64)
REJECTED = Failure(
    "fails the check: too few clean packets, or another key, plan, transfer or generation"
)


class SecretHash:
    """A linear map to α symbols under which a false row passes with chance about p^-α.

    A long row is first cut into chunks, and replaced by a few secret combinations of them. That is
    a wide matrix product, which the kernel runs at full speed, unlike α dot products.
    """

    def __init__(self, field: Field, length: int, z: int, checks: int, ring: KeyRing, source: int):
        self._field, ground = field, field.ground
        kept = z + math.ceil((_SAFETY_BITS + 8) / math.log2(ground.order))
        self._stages = []
        for width in _STAGE_WIDTHS:
            if (chunks := length // width) >= 3 * kept:
                size = kept * chunks * ground.bytes_per_draw
                stream = ring.stream(source, b"stage %d" % width, size)
                self._stages.append((width, ground.draw(kept, chunks, stream)[:, 0]))
                length = kept * width + length % width
        stream = ring.stream(source, b"final", length * checks * field.bytes_per_draw)
        # Expanded over the ground field once, so that no generation has to expand its rows.
        degree = field.degree
        final = field.draw(length, checks, stream).transpose(1, 0, 2).reshape(1, degree, -1)
        images = field.matmul(np.eye(degree, dtype=ground.dtype)[:, :, None], final)
        images = images.reshape(degree, degree, length, checks).transpose(0, 2, 1, 3)
        self._final, self._checks = images.reshape(degree * length, degree * checks), checks

    def _shorten(self, rows: Matrix) -> Matrix:
        count, degree, _ = rows.shape
        for width, weights in self._stages:
            kept, chunks = weights.shape
            cut = rows[:, :, : chunks * width].reshape(count * degree, chunks, width)
            mixed = self._field.ground.mix(weights, cut).reshape(count, degree, kept * width)
            rows = beside(mixed, rows[:, :, chunks * width :])
        return rows

    def __call__(self, *groups: Matrix) -> Matrix:
        """The hashes of all the groups' rows."""
        rows = np.concatenate([*map(self._shorten, groups)])
        hashes = self._field.ground.mix(rows.reshape(len(rows), len(self._final)), self._final)
        return hashes.reshape(len(rows), self._field.degree, self._checks)


class KeyedCode(Code):
    """Corrects z lying links wherever Σ_S R_i + z ≤ the cut of each set S, and detects more.

    `keys` maps a source's index to 32 secret bytes. A source needs its own, and a sink all. Never
    encode two messages under the same key, `plan_id`, `transfer` and generation.

    >>> import os
    >>> code = KeyedCode(rates=(2,), z=1, packet_size=16, keys={0: os.urandom(32)})
    >>> packets = code.encode(0, b"ten bytes!", generation=7)
    >>> bytes(code.decode([*packets, os.urandom(16)], generation=7).messages[0])
    b'ten bytes!'
    """

    _scheme = "keyed"

    def __init__(
        self,
        rates: Sequence[int],
        z: int,
        packet_size: int = 65536,
        field: Any = 2**8,
        *,
        keys: Mapping[int, bytes],
        transfer: int = 0,
        plan_id: str = "",
    ) -> None:
        super().__init__(rates, z, field)
        self._checks = self.z + math.ceil(_SAFETY_BITS / math.log2(self._field.order))
        self._lay_out(packet_size, self.rates, sum(self.rates) + self._checks, 1)
        self._ring = KeyRing(self, keys, plan_id, transfer)
        self._hashes: dict[int, SecretHash] = {}
        self._used = UsedPads()

    def _hash(self, source: int) -> SecretHash:
        if source not in self._hashes:
            sizes = self._payload_length, self.z, self._checks
            self._hashes[source] = SecretHash(self._field, *sizes, self._ring, source)
        return self._hashes[source]

    def _pad(self, source: int, generation: int) -> Matrix:
        rate = self.rates[source]
        size = rate * self._checks * self._field.bytes_per_draw
        stream = self._ring.stream(source, b"pad %d" % generation, size)
        return self._field.draw(rate, self._checks, stream)

    def _encode(self, source: int, message: Matrix, generation: int) -> Matrix:
        check = self._field.subtract(self._pad(source, generation), self._hash(source)(message))
        self._used.claim(source, generation, check.tobytes())
        packets, size = self._blank_packets(source), self._starts[-1]
        packets[:, :, size : size + self._checks] = check
        packets[:, :, size + self._checks :] = message
        return packets

    def _recover(
        self, received: Matrix, generation: int, wanted: Collection[int], missing: Collection[int]
    ) -> Recovery:
        """Row-reduce by the header. The rows Ẑ left without one span the error, and X = r + C·Ẑ."""
        field, size, end = self._field, self._starts[-1], self._starts[-1] + self._checks
        front = beside(received[:, :, :end], field.identity(len(received)))
        reduced, pivots = field.row_reduce(front, size)
        reducer, checks, headed = reduced[:, :, end:], reduced[:, :, size:end], len(pivots)
        body = field.multiplier(reducer, self._payload_length)(received[:, :, end:])
        error_checks, error = checks[headed:], body[headed:]
        # A few columns of the rows without a header, and of the errors that span them.
        samples: tuple[Matrix, Matrix] | None = None
        if not np.count_nonzero(error_checks) and not np.count_nonzero(error):
            error_checks, error = error_checks[:0], error[:0]
        elif len(error) > self.z:
            headless = beside(error_checks, error)
            basis, columns = echelon(field, headless)
            if len(basis) > self.z:
                return refusal(wanted, too_many_lies(self.z))
            error_checks, error = basis[:, :, : self._checks], basis[:, :, self._checks :]
            samples = headless[:, :, columns], basis[:, :, columns]

        messages, failures, error_rank = {}, {}, 0
        shares = field.zeros(headed, len(error))
        for source in wanted:
            own = self._unit_rows(reduced, pivots, source)
            if own is None:
                failures[source] = too_few(self._shortfall(front[:, :, :size], source))
                continue
            stated = field.subtract(checks[own], self._pad(source, generation))
            hashes = self._hash(source)(error, body[own])
            sums = field.add(np.concatenate([error_checks, stated]), hashes)
            # Each row is off by a combination of the errors, and the sums say which.
            solved, used = field.row_reduce(transpose(sums))
            if used and used[-1] >= len(error):
                failures[source] = REJECTED
                continue
            if used:
                shares[own, :, used] = solved[: len(used), :, len(error) :].T
                samples = samples or (sums[: len(error)], sums[: len(error)])
            messages[source] = body[own]
            error_rank = max(error_rank, len(used))
        if error_rank:
            undo = field.multiplier(field.negative(shares), self._payload_length)
            undo(error, body[:headed], accumulate=True)

        # A source that has ended sends nothing, so whatever bears its header is an error.
        stray = self._rows_of_others(pivots, wanted) if len(wanted) < len(self._active) else []

        def polluted() -> list[int]:
            """Gather the error in each reduced row, and undo the reduction."""
            found = field.identity(len(body))[:, :, stray]
            if samples is not None:
                found = beside(
                    found, np.concatenate([field.matmul(shares, samples[1]), samples[0]])
                )
            undone = field.row_reduce(beside(reducer, found), len(body))[0]
            return nonzero_rows(undone[:, :, len(body) :])

        return Recovery(messages, failures, error_rank + len(stray), polluted)

    def _unit_rows(self, reduced: Matrix, pivots: list[int], source: int) -> slice | None:
        """The rows that bear exactly this source's headers, if all are there."""
        first, end = self._starts[source : source + 2]
        if len(pivots) == self._starts[-1]:
            return slice(first, end)
        rows = slice(bisect_left(pivots, first), bisect_left(pivots, end))
        entries = np.count_nonzero(reduced[rows, :, : self._starts[-1]].any(axis=1))
        return rows if entries == rows.stop - rows.start == end - first else None

    def _rows_of_others(self, pivots: list[int], wanted: Collection[int]) -> list[int]:
        owners = (bisect_right(self._starts, pivot) - 1 for pivot in pivots)
        return [row for row, owner in enumerate(owners) if owner not in wanted]

    def _shortfall(self, header: Matrix, source: int) -> int:
        blocks = {i: header[:, :, self._starts[i] : self._starts[i + 1]] for i in self._active}
        alone = self.rates[source] - rank(self._field, blocks[source])
        heard = sum(self.rates[i] for i, block in blocks.items() if block.any())
        return max(1, alone, heard - rank(self._field, header) if blocks[source].any() else 0)
