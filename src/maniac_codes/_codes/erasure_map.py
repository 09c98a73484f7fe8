"""The *apply* step: with the error's column space projected out, decoding is one linear map."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from maniac_codes._algebra.field import Field, Matrix
from maniac_codes._algebra.matrices import beside, block_diagonal, reducing_rows, transpose


class JointCode:
    """Several sources' systematic generators G_i, as one code over the field `top`.

    Its rows are all the message rows, then all the parity rows. `columns` gives the header column
    of each, and `slices` each source's message rows.
    """

    def __init__(self, top: Field, generators: dict[int, Matrix], starts: Sequence[int]) -> None:
        self.top = top
        self.slices: dict[int, slice] = {}
        messages: list[int] = []
        parities: list[int] = []
        for source, generator in generators.items():
            rate, first = generator.shape[2], starts[source]
            self.slices[source] = slice(len(messages), len(messages) + rate)
            messages += range(first, first + rate)
            parities += range(first + rate, first + len(generator))
        self.rate, self.redundancy = len(messages), len(parities)
        self.columns = np.array(messages + parities, np.intp)
        self._parity = block_diagonal(top, [g[g.shape[2] :] for g in generators.values()])

    @cached_property
    def generator(self) -> Matrix:
        return np.concatenate([self.top.identity(self.rate), self._parity])

    @cached_property
    def checks(self) -> Matrix:
        """One column for each parity check: checksᵀ·generator = 0."""
        minus_one = self.top.negative(self.top.identity(self.redundancy))
        return np.concatenate([transpose(self._parity), minus_one])


class ErasureMap:
    """Solves clean·payload = (clean·header)·M for the codeword M, and checks every equation left.

    `clean` spans the combinations of packets that vanish on the independent columns `dirty`.
    """

    def __init__(
        self, field: Field, code: JointCode, header: Matrix, dirty: Matrix, width: int
    ) -> None:
        self._field, self.code, self.dirty = field, code, dirty
        lost, size = dirty.shape[2], len(code.columns)
        system = beside(dirty, header.take(code.columns, axis=2), field.identity(len(header)))
        reduced, pivots = field.row_reduce(system, lost + size)
        self._pivots = [pivot - lost for pivot in pivots[lost:]]
        transfer = reduced[lost : len(pivots), :, lost : lost + size]
        self.dirty_rows = reduced[:lost, :, lost + size :]
        """Combinations of packets, each of which sees one column of `dirty` alone."""
        self._clean = reduced[lost:, :, lost + size :]
        self._project = field.multiplier(self._clean, width)
        self.clean_header = field.matmul(self._clean, header)
        # Work over the top field is dear, so take the form in which it has fewer rows.
        self._by_checks = code.redundancy < len(transfer)
        equations = (
            self._check_form(transfer, width) if self._by_checks else self._plain_form(transfer)
        )
        self._unknowns = equations.shape[2]
        solver, found = reducing_rows(code.top, equations)
        self.shortfall = self._unknowns - len(found)
        """How many more independent packets the solution needs."""
        if self._by_checks:
            solver = code.top.matmul(solver, transpose(code.checks[self._pivots]))
        self._solve = code.top.multiplier(solver, width * field.degree // code.top.degree)

    def _plain_form(self, transfer: Matrix) -> Matrix:
        """The unknowns are the messages X: transfer·G·X = Y."""
        return self._field.matmul(transfer, self.code.generator)

    def _check_form(self, transfer: Matrix, width: int) -> Matrix:
        """The unknowns are the rows of M without a pivot. The others are Y − N·M_free.

        The parity checks H·M = 0 then read (H_pivot·N − H_free)·M_free = H_pivot·Y.
        """
        field, checks = self._field, self.code.checks
        free = sorted(set(range(len(checks))) - set(self._pivots))
        mixing = transfer.take(free, axis=2)
        # Message rows come first, so they lead both the pivots and the free rows.
        self._led = sum(pivot < self.code.rate for pivot in self._pivots)
        self._unmix = field.multiplier(field.negative(mixing[: self._led]), width)
        self._order = np.argsort([*self._pivots[: self._led], *free[: self.code.rate - self._led]])
        mixed = field.matmul(transpose(mixing), checks[self._pivots])
        return transpose(field.subtract(mixed, checks[free]))

    def fits(self, header: Matrix) -> bool:
        """Liars may send new headers each time, but the clean combinations stay the same."""
        return len(header) == len(self.dirty) and np.array_equal(
            self._field.matmul(self._clean, header), self.clean_header
        )

    def apply(self, payload: Matrix) -> Matrix | None:
        """The message rows, or None if any byte has an error outside `dirty`."""
        field, known, rate = self._field, len(self._pivots), self.code.rate
        clean = self._project(payload)
        if np.count_nonzero(clean[known:]):
            return None
        if not self.code.redundancy:
            return clean[:rate]
        solved = field.refold(self._solve(self.code.top.refold(clean[:known])))
        if np.count_nonzero(solved[self._unknowns :]):
            return None
        if not self._by_checks:
            return solved[:rate]
        rows = self._unmix(solved[: self._unknowns], clean[: self._led], accumulate=True)
        if self._led == rate:
            return rows
        return np.concatenate([rows, solved[: rate - self._led]]).take(self._order, axis=0)
