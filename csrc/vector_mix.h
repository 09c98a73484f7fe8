/* The matrix product, written once for every vector instruction set. The including file defines
 *
 *   TARGET           the attribute that enables its instructions
 *   BLOCK_VECTORS    how many vectors of each output row stay in registers
 *   vector           with load, store, zero and add
 *   operand          a vector made ready for products, by `prepare`
 *   factor           a coefficient made ready, by `look_up`
 *   multiply_add     sum + factor * operand
 *   PAIRED           optionally, with multiply_add_two, where one instruction adds three vectors
 *
 * and gets `mix`. */

#define BLOCK_ROWS 4
#define BLOCK_BYTES (BLOCK_VECTORS * sizeof(vector))
/* Input rows per pass: their packed copy stays in the first-level cache. */
#define PASS_ROWS (16384 / BLOCK_BYTES)
#define PREFETCH_DISTANCE 256
#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 4")

INLINE void read_operands(operand *operands, const uint8_t *from, uint8_t *copy, size_t vectors) {
    UNROLLED for (size_t v = 0; v < vectors; v++) {
        vector bytes = load(from + v * sizeof(vector));
        if (copy) {
            if (v * sizeof(vector) % 64 == 0)
                __builtin_prefetch(from + v * sizeof(vector) + PREFETCH_DISTANCE, 0, 2);
            store(copy + v * sizeof(vector), bytes);
        }
        operands[v] = prepare(bytes);
    }
}

/* One register block. `rows`, `vectors` and `packing` are constants wherever this is inlined. */
INLINE void mix_block(gf_rows coefficients, gf_rows in, gf_rows out, size_t inner, bool accumulate,
                      uint8_t *packed, size_t rows, size_t vectors, bool packing) {
    vector sums[BLOCK_ROWS][BLOCK_VECTORS];
    UNROLLED for (size_t r = 0; r < rows; r++) {
        UNROLLED for (size_t v = 0; v < vectors; v++)
            sums[r][v] = accumulate ? load(gf_row(out, r) + v * sizeof(vector)) : zero();
    }
    size_t k = 0;
#ifdef PAIRED
    for (; k + 1 < inner; k += 2) {
        operand x[BLOCK_VECTORS], y[BLOCK_VECTORS];
        read_operands(x, gf_row(in, k), packing ? packed + k * BLOCK_BYTES : NULL, vectors);
        read_operands(y, gf_row(in, k + 1), packing ? packed + (k + 1) * BLOCK_BYTES : NULL,
                      vectors);
        UNROLLED for (size_t r = 0; r < rows; r++) {
            factor a = look_up(gf_row(coefficients, r)[k]);
            factor b = look_up(gf_row(coefficients, r)[k + 1]);
            UNROLLED for (size_t v = 0; v < vectors; v++)
                sums[r][v] = multiply_add_two(sums[r][v], a, x[v], b, y[v]);
        }
    }
#endif
    for (; k < inner; k++) {
        operand x[BLOCK_VECTORS];
        read_operands(x, gf_row(in, k), packing ? packed + k * BLOCK_BYTES : NULL, vectors);
        UNROLLED for (size_t r = 0; r < rows; r++) {
            factor a = look_up(gf_row(coefficients, r)[k]);
            UNROLLED for (size_t v = 0; v < vectors; v++)
                sums[r][v] = multiply_add(sums[r][v], a, x[v]);
        }
    }
    UNROLLED for (size_t r = 0; r < rows; r++) {
        UNROLLED for (size_t v = 0; v < vectors; v++)
            store(gf_row(out, r) + v * sizeof(vector), sums[r][v]);
    }
}

/* Every output row over one strip of columns. With `packed`, the first block leaves a dense copy
 * of the strip for the others: long rows a power of two apart would evict one another. */
INLINE void mix_strip(const gf_product *p, size_t at, size_t vectors, uint8_t *packed) {
    gf_rows in = gf_from(p->in, 0, at);
    size_t row = 0;
#define BLOCK(count, packing)                                                                  \
    mix_block(gf_from(p->coefficients, row, 0), in, gf_from(p->out, row, at), p->inner,        \
              p->accumulate, packed, count, vectors, packing)
    if (packed) {
        BLOCK(BLOCK_ROWS, true);
        in = (gf_rows){packed, BLOCK_BYTES};
        row = BLOCK_ROWS;
    }
    for (; row + BLOCK_ROWS <= p->rows; row += BLOCK_ROWS) BLOCK(BLOCK_ROWS, false);
    switch (p->rows - row) {
    case 3: BLOCK(3, false); break;
    case 2: BLOCK(2, false); break;
    case 1: BLOCK(1, false); break;
    }
#undef BLOCK
}

static TARGET void mix(const gf_product *product) {
    _Alignas(64) uint8_t packed[PASS_ROWS * BLOCK_BYTES];
    bool packing = product->rows > BLOCK_ROWS && product->width >= 1024;
    for (size_t first = 0; first < product->inner; first += PASS_ROWS) {
        gf_product pass = *product;
        pass.inner = gf_min(PASS_ROWS, product->inner - first);
        pass.coefficients = gf_from(product->coefficients, 0, first);
        pass.in = gf_from(product->in, first, 0);
        pass.accumulate |= first > 0;
        size_t at = 0;
        for (; at + BLOCK_BYTES <= pass.width; at += BLOCK_BYTES)
            mix_strip(&pass, at, BLOCK_VECTORS, packing ? packed : NULL);
        for (; at < pass.width; at += sizeof(vector)) mix_strip(&pass, at, 1, NULL);
    }
}
