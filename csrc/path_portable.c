/* Plain C: the twin of every vector path. */
#include <string.h>

#include "gf256.h"

static void mix(const gf_product *p) {
    size_t width = p->width;
    for (size_t r = 0; r < p->rows; r++) {
        uint8_t *restrict out = gf_row(p->out, r);
        if (!p->accumulate) memset(out, 0, width);
        for (size_t k = 0; k < p->inner; k++) {
            const uint8_t *times = gf_products[gf_row(p->coefficients, r)[k]];
            const uint8_t *in = gf_row(p->in, k);
            for (size_t at = 0; at < width; at++) out[at] ^= times[in[at]];
        }
    }
}

static bool supported(void) { return true; }

const gf_path gf_portable = {"portable", supported, 1, mix};
