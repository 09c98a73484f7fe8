"""Which links explain a syndrome."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from maniac_codes._algebra.field import Field, Matrix
from maniac_codes._algebra.matrices import modulo, solve

Links = tuple[int, ...]


def spanning_groups(
    field: Field, syndrome: Matrix, vectors: Matrix, hidden: int
) -> Iterator[tuple[Links, Links]]:
    """Spaces that hold `syndrome`, have `hidden` more dimensions, and are spanned by links.

    Independent errors show every link's vector in the syndrome's column space, so `hidden` is 0
    and nothing is searched. Liars who correlate their errors hide dimensions, and only those are
    guessed. Yields a basis of links, and every link inside the space.
    """
    visible = vectors.any(axis=(0, 1))
    seen: set[Links] = set()
    for rest in _quotients(field, modulo(field, vectors, syndrome), hidden, 0):
        inside = tuple(np.flatnonzero(visible & ~rest.any(axis=(0, 1))).tolist())
        if len(inside) >= syndrome.shape[2] + hidden and inside not in seen:
            seen.add(inside)
            pivots = field.row_reduce(vectors.take(inside, axis=2))[1] if inside else []
            if len(pivots) == syndrome.shape[2] + hidden:
                yield tuple(inside[pivot] for pivot in pivots), inside


def _quotients(field: Field, vectors: Matrix, count: int, first: int) -> Iterator[Matrix]:
    """The vectors modulo each independent choice of `count` of them, from `first` on."""
    if not count:
        yield vectors
        return
    for link in np.flatnonzero(vectors[:, :, first:].any(axis=(0, 1))) + first:
        rest = modulo(field, vectors, vectors[:, :, link, None])
        yield from _quotients(field, rest, count - 1, int(link) + 1)


def explanations(field: Field, syndrome: Matrix, vectors: Matrix, most: int) -> Iterator[Links]:
    """Every set of at most `most` links that could cause `syndrome`, with no link to spare."""
    for hidden in range(most - syndrome.shape[2] + 1 if syndrome.shape[2] else 0):
        for basis, inside in spanning_groups(field, syndrome, vectors, hidden):
            for links in combinations(inside, len(basis)):
                errors = solve(field, vectors.take(links, axis=2), syndrome)
                if errors is not None and errors.any(axis=(1, 2)).all():
                    yield links
