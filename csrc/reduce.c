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

/* The leftmost nonzero entry from `column` on, in rows from `top` on. Returns its column. */
static size_t find_pivot(gf_rows matrix, size_t top, size_t rows, size_t column, size_t end,
                         size_t *row) {
    for (size_t r = top; r < rows && end > column; r++) {
        size_t found = first_nonzero(gf_row(matrix, r), column, end);
        if (found < end) {
            end = found;
            *row = r;
        }
    }
    return end;
}

ptrdiff_t gf_row_reduce(const gf_path *path, gf_rows matrix, size_t rows, size_t width,
                        size_t columns, size_t *pivots) {
    if (!rows || !columns) return 0;
    /* Padded rows need no care for tails. The row after the last holds the scaled pivot row. */
    size_t padded = gf_round_up(width, GF_MAX_VECTOR);
    size_t size = (rows + 1) * padded;
    uint8_t *memory = aligned_alloc(GF_MAX_VECTOR, size + gf_round_up(rows, GF_MAX_VECTOR));
    if (!memory) return -1;
    gf_rows work = {memory, (ptrdiff_t)padded};
    uint8_t *factors = memory + size;
    for (size_t r = 0; r < rows; r++) {
        memcpy(gf_row(work, r), gf_row(matrix, r), width);
        memset(gf_row(work, r) + width, 0, padded - width);
    }

    size_t rank = 0;
    for (size_t column = 0, row = 0; rank < rows; column++) {
        column = find_pivot(work, rank, rows, column, columns, &row);
        if (column == columns) break;
        size_t first = column - column % path->vector_size;
        size_t span = gf_round_up(width, path->vector_size) - first;
        gf_rows scaled = gf_from(work, rows, first), rest = gf_from(work, 0, first);
        gf_rows inverse = {&gf_inverses[gf_row(work, row)[column]], 1};
        path->mix(&(gf_product){1, 1, span, inverse, gf_from(rest, row, 0), scaled, false});
        if (row != rank) memcpy(gf_row(rest, row), gf_row(rest, rank), span);
        for (size_t r = 0; r < rows; r++) factors[r] = gf_row(work, r)[column];
        path->mix(&(gf_product){rows, 1, span, {factors, 1}, scaled, rest, true});
        memcpy(gf_row(rest, rank), scaled.data, span);
        pivots[rank++] = column;
    }

    for (size_t r = 0; r < rows; r++) memcpy(gf_row(matrix, r), gf_row(work, r), width);
    free(memory);
    return (ptrdiff_t)rank;
}
