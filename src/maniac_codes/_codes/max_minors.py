"""The MaxMinors linearisation, from the cryptanalysis of rank-metric schemes, as a decoder.

Let H lie over an extension K of F, and let H·e = 0 for an error e whose entries span t dimensions
over F. Then e = V·k with V over F of t columns, so H·V is singular and all its t × t minors
vanish. By Cauchy-Binet that is Σ_J det(H[I, J])·ω_J = 0 for every set I of t rows, which is linear
in the Plücker coordinates ω_J = det(V[J]). Each such equation over K is D equations over F.
"""

from functools import cache, lru_cache
from itertools import combinations

import numpy as np

from maniac_codes._algebra.field import Array, Field, Matrix
from maniac_codes._algebra.matrices import left_kernel, transpose


@lru_cache(maxsize=32)
def _subsets(size: int, t: int) -> dict[tuple[int, ...], int]:
    return {subset: index for index, subset in enumerate(combinations(range(size), t))}


@lru_cache(maxsize=32)
def _laplace_terms(size: int, t: int) -> list[tuple[Array, Array]]:
    """For each place in a t-set J: its element there, and the index of J without it."""
    subsets, smaller = _subsets(size, t), _subsets(size, t - 1)
    return [
        (
            np.array([subset[at] for subset in subsets], np.intp),
            np.array([smaller[subset[:at] + subset[at + 1 :]] for subset in subsets], np.intp),
        )
        for at in range(t)
    ]


def plucker_solutions(field: Field, top: Field, checks: Matrix, t: int, enough: int = 0) -> Matrix:
    """A basis, one vector a row, of the ω over `field` that satisfy every equation.

    Once only `enough` vectors are left, the remaining equations are skipped. Most are redundant.
    """

    @cache
    def minors(rows: tuple[int, ...]) -> Matrix:
        """det(H[rows, J]) for every J, as a column, by expansion along the first row."""
        first = transpose(checks[rows[0], None])
        if len(rows) == 1:
            return first
        products = top.matmul(first, transpose(minors(rows[1:])))
        terms = [products[j, :, rest, None] for j, rest in _laplace_terms(len(first), len(rows))]
        total = terms[0]
        for at, term in enumerate(terms[1:], 1):
            total = top.subtract(total, term) if at % 2 else top.add(total, term)
        return total

    row_sets = combinations(range(len(checks)), t)
    solutions = left_kernel(field, field.refold(minors(next(row_sets))))
    for rows in row_sets:
        if len(solutions) <= enough:
            break
        values = field.matmul(solutions, field.refold(minors(rows)))
        solutions = field.matmul(left_kernel(field, values), solutions)
    return solutions


def space_of(field: Field, plucker: Matrix, size: int, t: int) -> Matrix:
    """The size × t basis of the space with these coordinates, if they are those of a space."""
    subsets = _subsets(size, t)
    chart = list(subsets)[int(plucker[0].any(axis=0).argmax())]
    signed = (plucker, field.negative(plucker))
    basis = field.zeros(size, t)
    for column in range(t):
        rest = chart[:column] + chart[column + 1 :]
        for row in set(range(size)) - set(rest):
            subset = tuple(sorted((*rest, row)))
            basis[row, :, column] = signed[subset.index(row) % 2][0, :, subsets[subset]]
    return basis
