"""Encoding, and decoding by sketch, locate and apply, for the codes that need no secret.

Source i sends M_i = [header | G_i·X_i], where G_i has n_i = R_i + 2z rows and lies over an
extension of the relays' field F. A sink gets Y = T·M + A·B, where A has at most z columns. With T̂
the header as received, lies included, the payload is T̂·G·X + E, and the columns of E still lie in
those of A. So one subspace of F^m describes the error of every byte.
"""

import math
from abc import abstractmethod
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from maniac_codes._algebra.field import Field, Matrix, Multiplier
from maniac_codes._algebra.independence import has_margin
from maniac_codes._algebra.matrices import beside, column_basis, modulo, rank
from maniac_codes._codes.base import (
    Code,
    Failure,
    Recovery,
    rows_touched_by,
    too_few,
    too_many_lies,
)
from maniac_codes._codes.erasure_map import ErasureMap, JointCode

Sources = tuple[int, ...]


class OmniscientCode(Code):
    def __init__(self, rates: Sequence[int], z: int, packet_size: int, field: Any) -> None:
        super().__init__(rates, z, field)
        heights = [rate and rate + 2 * self.z for rate in self.rates]
        # Without liars there is no parity, and so no need for an extension.
        self._degrees = self._choose_degrees() if self.z else []
        self._lay_out(packet_size, heights, sum(heights), math.prod(self._degrees))
        self._rng = np.random.default_rng()
        self._encoders: dict[int, Multiplier] = {}
        self._joint: tuple[Sources, JointCode] | None = None
        self._map: ErasureMap | None = None

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """The parameters say all, and the cached maps cannot go to another process."""
        return type(self), (self.rates, self.z, self.packet_size, self.field)

    @abstractmethod
    def _choose_degrees(self) -> list[int]:
        """The degree of each level of the tower of extensions."""

    @abstractmethod
    def _build_generators(self) -> dict[int, tuple[Field, Matrix]]:
        """Each active source's field and systematic generator. The last field is the largest."""

    @abstractmethod
    def _locate(self, header: Matrix, sketch: Matrix, live: Sources, radius: int) -> Matrix | None:
        """Columns over F within the span of the error in `sketch`, one column over the top field.

        They span all of it, except by chance. None says that its rank is above `radius`.
        """

    @cached_property
    def _generators(self) -> dict[int, tuple[Field, Matrix]]:
        if self.z:
            return self._build_generators()
        return {i: (self._field, self._field.identity(self.rates[i])) for i in self._active}

    @cached_property
    def _top(self) -> Field:
        return self._generators[self._active[-1]][0]

    def _joint_code(self, live: Sources) -> JointCode:
        joint = self._joint
        if joint is None or joint[0] != live:
            generators = {source: self._generators[source][1] for source in live}
            joint = self._joint = live, JointCode(self._top, generators, self._starts)
        return joint[1]

    def _parity(self, source: int, message: Matrix) -> Matrix:
        over, generator = self._generators[source]
        if source not in self._encoders:
            width = self._payload_length * self._field.degree // over.degree
            self._encoders[source] = over.multiplier(generator[len(message) :], width)
        return self._field.refold(self._encoders[source](over.refold(message)))

    def _encode(self, source: int, message: Matrix, generation: int) -> Matrix:
        packets = self._blank_packets(source)
        payload = packets[:, :, self._starts[-1] :]
        payload[: len(message)] = message
        payload[len(message) :] = self._parity(source, message)
        return packets

    def _recover(
        self, received: Matrix, generation: int, wanted: Collection[int], missing: Collection[int]
    ) -> Recovery:
        header, payload = received[:, :, : self._starts[-1]], received[:, :, self._starts[-1] :]
        heard = {
            source: rank(self._field, self._header_block(header, source)) for source in self._active
        }
        outcome: Recovery | Failure = too_few(1)
        live: Sources = ()
        for live in self._live_sets(header, heard, wanted):
            outcome = self._correct(header, payload, live)
            if isinstance(outcome, Recovery):
                break
        failures = {i: self._unheard(header, heard, i) for i in wanted if i not in live}
        if isinstance(outcome, Failure):
            return Recovery({}, {source: failures.get(source, outcome) for source in wanted})
        outcome.failures.update(failures)
        return outcome

    def _live_sets(
        self, header: Matrix, heard: dict[int, int], wanted: Collection[int]
    ) -> list[Sources]:
        """Which sources to decode, as guesses in order.

        Liars alone can give a silent source's header block rank z, so more proves it live. A
        fainter source is believed only where enough packets are missing to explain its rank.
        """
        z, rates = self.z, self.rates
        certain = tuple(i for i in self._active if heard[i] >= max(rates[i], z + 1))
        guesses = [certain] if certain else []
        faint = [source for source in wanted if source not in certain]
        if faint:
            everyone = tuple(sorted((*certain, *faint)))
            absent = sum(rates[i] for i in everyone) + 2 * z - rank(self._field, header)
            if all(heard[i] >= max(rates[i], rates[i] + 2 * z - absent) for i in faint):
                guesses.insert(0, everyone)
        return guesses

    def _unheard(self, header: Matrix, heard: dict[int, int], source: int) -> Failure:
        """Why a source was not taken as live."""
        alone = self.rates[source] - heard[source]
        mixed = sum(self.rates[i] for i in self._active if heard[i]) - rank(self._field, header)
        if alone > 0 or mixed > 0:
            return too_few(max(alone, mixed if heard[source] else 0))
        needed = self.z + 1 - heard[source]
        doubt = f"since z = {self.z} lying links could have made up the {heard[source]} that came"
        return Failure(f"{too_few(needed).reason}, {doubt}", needed)

    def _correct(self, header: Matrix, payload: Matrix, live: Sources) -> Recovery | Failure:
        field, code, known = self._field, self._joint_code(live), self._map
        if known is not None and known.code is code and known.fits(header):
            rows = known.apply(payload)
            if rows is not None:
                return self._result(known, header, rows, self._error(known, header, payload, rows))

        # Whatever passes for a source that is not decoded has a known place: it is an erasure.
        others = [
            self._header_block(header, source) for source in self._active if source not in live
        ]
        dirty = column_basis(field, beside(*others)) if others else header[:, :, :0]
        most, tried = dirty.shape[2] + self.z, -1
        for _ in range(self._attempts):
            found = self._find_error(header, payload, live, dirty, most - dirty.shape[2])
            if found is None:
                break
            dirty = found
            if dirty.shape[2] == tried:
                continue
            tried = dirty.shape[2]
            candidate = ErasureMap(field, code, header, dirty, self._payload_length)
            if candidate.shortfall:
                return too_few(candidate.shortfall)
            rows = candidate.apply(payload)
            if rows is not None:
                self._map = candidate
                return self._result(candidate, header, rows, dirty)
        shortfall = ErasureMap(field, code, header, dirty, 1).shortfall
        return too_few(shortfall) if shortfall else too_many_lies(self.z)

    @cached_property
    def _attempts(self) -> int:
        """A sketch may miss a part of the error. That costs a round, as `apply` checks all."""
        return (self.z + 1) * math.ceil(128 / math.log2(self._field.ground.order))

    def _sketch(self, folded: Matrix) -> Matrix:
        """One combination of the columns, drawn only now, so that no adversary knows it."""
        rows, degree, blocks = folded.shape
        if blocks == 1:
            return folded
        ground = self._field.ground
        weights = ground.random_array((blocks, 1), self._rng)
        return ground.mix(folded.reshape(rows * degree, blocks), weights).reshape(rows, degree, 1)

    def _find_error(
        self, header: Matrix, payload: Matrix, live: Sources, dirty: Matrix, radius: int
    ) -> Matrix | None:
        """`dirty`, and beside it the further error that a fresh sketch shows."""
        if not self.z:
            return dirty
        field, sketch = self._field, self._sketch(self._top.refold(payload))
        if not dirty.shape[2] and len(header) <= header.shape[2]:
            error = self._locate(header, sketch, live, radius)
        else:
            error = self._locate_among(beside(header, field.refold(sketch)), dirty, live, radius)
        if error is None:
            return None
        grown = column_basis(field, beside(dirty, error))
        return grown if grown.shape[2] <= dirty.shape[2] + radius else None

    def _locate_among(
        self, rows: Matrix, dirty: Matrix, live: Sources, radius: int
    ) -> Matrix | None:
        """Locate on independent rows modulo `dirty` only, and map the result back to all rows."""
        field, size, lost = self._field, self._starts[-1], dirty.shape[2]
        whole = beside(dirty, rows)
        reduced, pivots = field.row_reduce(whole)
        basis = reduced[lost : len(pivots), :, lost:]
        error = self._locate(basis[:, :, :size], self._top.refold(basis[:, :, size:]), live, radius)
        return None if error is None else field.matmul(whole.take(pivots[lost:], axis=2), error)

    def _error(self, used: ErasureMap, header: Matrix, payload: Matrix, rows: Matrix) -> Matrix:
        """This generation's share of the dirty space: one block shows it while an attack lasts."""
        field, top, lost = self._field, self._top, used.dirty.shape[2]
        if not lost:
            return used.dirty
        transfer = field.matmul(used.dirty_rows, header.take(used.code.columns, axis=2))
        for blocks in (slice(1), slice(None)):
            seen, sent = (field.refold(top.refold(part)[:, :, blocks]) for part in (payload, rows))
            parities = [self._parity(i, sent[at]) for i, at in used.code.slices.items()]
            expected = field.matmul(transfer, np.concatenate([sent, *parities]))
            share = column_basis(
                field, field.subtract(field.matmul(used.dirty_rows, seen), expected)
            )
            if share.shape[2] == lost:
                break
        return field.matmul(used.dirty, share)

    def _result(self, used: ErasureMap, header: Matrix, rows: Matrix, error: Matrix) -> Recovery:
        live, header = used.code.slices, header.copy()

        others = [self._header_block(header, i) for i in self._active if i not in live]
        lies = error
        if error.shape[2] > self.z:
            # That is more than liars make: a source did send, but too little to be decoded.
            sent = column_basis(self._field, beside(error[:, :, :0], *others))
            lies = column_basis(self._field, beside(sent, error))[:, :, sent.shape[2] :]

        def safe() -> bool:
            # Any other messages would then leave an error of rank above z.
            clean = modulo(self._field, header, beside(error, *others))
            blocks = [self._header_block(clean, source) for source in live]
            return has_margin(self._field, blocks, [self.rates[i] for i in live], self.z)

        messages = {source: rows[at] for source, at in live.items()}
        return Recovery(messages, {}, lies.shape[2], rows_touched_by(lies), safe)
