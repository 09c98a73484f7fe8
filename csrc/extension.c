/* Products over extensions of GF(2^8), as products over GF(2^8) itself. */
#include <stdlib.h>
#include <string.h>

#include "gf256.h"

/* Columns are taken in tiles of about this many bytes, so that the levels meet in the cache. */
#define TILE_BUDGET (192 * 1024)

typedef struct {
    const gf_path *path;
    const gf_tower_product *product;
    uint8_t *weights; /* those of the next combination of points */
} tower_walk;

/* Each row of `in` and `out` is `size` dense bytes: the planes of the levels from `depth` on. */
static void mix_level(tower_walk *walk, size_t depth, size_t size, gf_rows in, gf_rows out,
                      uint8_t *scratch) {
    const gf_tower_product *p = walk->product;
    if (depth == p->level_count) {
        gf_rows weights = {walk->weights, (ptrdiff_t)p->inner};
        walk->path->mix(&(gf_product){p->rows, p->inner, size, weights, in, out, false});
        walk->weights += p->rows * p->inner;
        return;
    }
    const gf_level *level = &p->levels[depth];
    size_t n = level->degree, part = size / n;
    ptrdiff_t step = (ptrdiff_t)part;
    gf_rows spread = {level->spread, (ptrdiff_t)n}, gather = {level->gather, (ptrdiff_t)n - 1};
    gf_rows further_in = {scratch, (ptrdiff_t)(size - part)};
    gf_rows further_out = gf_from(further_in, p->inner, 0);
    scratch = gf_row(further_out, p->rows);

    for (size_t k = 0; k < p->inner; k++)
        walk->path->mix(&(gf_product){n - 1, n, part, spread, {gf_row(in, k), step},
                                      {gf_row(further_in, k), step}, false});
    for (size_t at = 0; at < size; at += part)
        mix_level(walk, depth + 1, part, gf_from(in, 0, at), gf_from(out, 0, at), scratch);
    for (size_t at = 0; at < size - part; at += part)
        mix_level(walk, depth + 1, part, gf_from(further_in, 0, at), gf_from(further_out, 0, at),
                  scratch);
    for (size_t r = 0; r < p->rows; r++)
        walk->path->mix(&(gf_product){n, n - 1, part, gather, {gf_row(further_out, r), step},
                                      {gf_row(out, r), step}, true});
}

static uint8_t *plane(gf_planes matrix, size_t row, size_t index) {
    return matrix.data + (ptrdiff_t)row * matrix.row_stride +
           (ptrdiff_t)index * matrix.plane_stride;
}

static void add_bytes(uint8_t *restrict to, const uint8_t *restrict from, size_t size) {
    for (size_t at = 0; at < size; at++) to[at] ^= from[at];
}

bool gf_tower_mix(const gf_path *path, const gf_tower_product *p) {
    size_t degree = 1, rows = p->inner + p->rows;
    for (size_t depth = 0; depth < p->level_count; depth++) degree *= p->levels[depth].degree;
    size_t tile = gf_round_up(TILE_BUDGET / (rows * degree) + 1, GF_MAX_VECTOR);
    tile = gf_min(tile, gf_round_up(p->width, path->vector_size));
    /* The tile itself, then the further points of all levels, which take less than as much. */
    size_t half = gf_round_up(rows * degree * tile, GF_MAX_VECTOR);
    uint8_t *memory = aligned_alloc(GF_MAX_VECTOR, 2 * half);
    if (!memory) return false;

    for (size_t at = 0; at < p->width; at += tile) {
        size_t width = gf_min(tile, p->width - at), padded = gf_round_up(width, path->vector_size);
        gf_rows in = {memory, (ptrdiff_t)(degree * padded)}, out = gf_from(in, p->inner, 0);
        if (width < padded) memset(memory, 0, p->inner * degree * padded);
        for (size_t k = 0; k < p->inner; k++)
            for (size_t t = 0; t < degree; t++)
                memcpy(gf_row(in, k) + t * padded, plane(p->in, k, t) + at, width);
        mix_level(&(tower_walk){path, p, p->weights}, 0, degree * padded, in, out, memory + half);
        for (size_t r = 0; r < p->rows; r++)
            for (size_t t = 0; t < degree; t++) {
                uint8_t *to = plane(p->out, r, t) + at, *from = gf_row(out, r) + t * padded;
                if (p->accumulate) add_bytes(to, from, width);
                else memcpy(to, from, width);
            }
    }
    free(memory);
    return true;
}

bool gf_expand(const gf_path *path, gf_rows table, size_t degree, gf_planes matrix, size_t rows,
               size_t columns, gf_rows out) {
    size_t area = degree * degree;
    uint8_t *memory = malloc(columns * (degree + area) + 1);
    if (!memory) return false;
    gf_rows entries = {memory, (ptrdiff_t)degree};
    gf_rows blocks = {gf_row(entries, columns), (ptrdiff_t)area};
    for (size_t r = 0; r < rows; r++) {
        for (size_t t = 0; t < degree; t++)
            for (size_t c = 0; c < columns; c++) gf_row(entries, c)[t] = plane(matrix, r, t)[c];
        gf_mix(path, &(gf_product){columns, degree, area, entries, table, blocks, false});
        for (size_t t = 0; t < degree; t++)
            for (size_t c = 0; c < columns; c++)
                memcpy(gf_row(out, r * degree + t) + c * degree, gf_row(blocks, c) + t * degree,
                       degree);
    }
    free(memory);
    return true;
}
