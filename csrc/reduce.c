/* Gauss-Jordan elimination, each step a rank-one product on the vector kernel. */
#include <stdlib.h>
#include <string.h>

#include "gf256.h"

static size_t first_nonzero(const uint8_t *row, size_t at, size_t end) {
    for (uint64_t word; at + sizeof word <= end; at += sizeof word) {
        memcpy(&word, row + at, sizeof word);
        if (word) break;
    }
    while (at < end && !row[at]) at++;
    return at;
}

/* The leftmost nonzero entry from `column` on, in the first of the listed rows that has it.
 * Returns its column. */
static size_t find_pivot(gf_rows matrix, const size_t *listed, size_t count, size_t column,
                         size_t end, size_t *place) {
    for (size_t at = 0; at < count && end > column; at++) {
        size_t found = first_nonzero(gf_row(matrix, listed[at]), column, end);
        if (found < end) {
            end = found;
            *place = at;
        }
    }
    return end;
}

ptrdiff_t gf_row_reduce(const gf_path *path, gf_rows matrix, size_t rows, size_t width,
                        size_t columns, size_t *pivots) {
    if (!rows || !columns) return 0;
    /* Padded rows need no care for tails. The row after the last holds the scaled pivot row. */
    size_t padded = gf_round_up(width, GF_MAX_VECTOR), size = (rows + 1) * padded;
    size_t lists = gf_round_up(rows * (sizeof(size_t) + 1), GF_MAX_VECTOR);
    uint8_t *memory = aligned_alloc(GF_MAX_VECTOR, size + lists);
    if (!memory) return -1;
    gf_rows work = {memory, (ptrdiff_t)padded};
    size_t *order = (size_t *)(memory + size);
    uint8_t *factors = (uint8_t *)(order + rows);
    for (size_t r = 0; r < rows; r++) {
        order[r] = r;
        memcpy(gf_row(work, r), gf_row(matrix, r), width);
        memset(gf_row(work, r) + width, 0, padded - width);
    }

    size_t rank = 0;
    for (size_t column = 0, place = 0; rank < rows; column++) {
        column = find_pivot(work, order + rank, rows - rank, column, columns, &place);
        if (column == columns) break;
        size_t row = order[rank + place];
        memmove(order + rank + 1, order + rank, place * sizeof *order);
        order[rank] = row;
        pivots[rank++] = column;

        size_t first = column - column % path->vector_size;
        size_t span = gf_round_up(width, path->vector_size) - first;
        gf_rows scaled = gf_from(work, rows, first), rest = gf_from(work, 0, first);
        gf_rows inverse = {&gf_inverses[gf_row(work, row)[column]], 1};
        path->mix(&(gf_product){1, 1, span, inverse, gf_from(rest, row, 0), scaled, false});
        for (size_t r = 0; r < rows; r++) factors[r] = gf_row(work, r)[column];
        /* Adding one more of the scaled row turns the pivot's row into it, not into zero. */
        factors[row] ^= 1;
        path->mix(&(gf_product){rows, 1, span, {factors, 1}, scaled, rest, true});
    }

    for (size_t r = 0; r < rows; r++) memcpy(gf_row(matrix, r), gf_row(work, order[r]), width);
    free(memory);
    return (ptrdiff_t)rank;
}
