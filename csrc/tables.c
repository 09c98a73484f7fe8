/* The multiplication table, in the form that each instruction set wants. */
#include "gf256.h"

uint8_t gf_products[256][256];
uint8_t gf_inverses[256];
_Alignas(64) uint8_t gf_nibbles[256][32];
uint64_t gf_bit_matrices[256];

static uint8_t multiply(unsigned a, unsigned b) {
    unsigned product = 0;
    for (; b; b >>= 1) {
        if (b & 1) product ^= a;
        a = (a << 1) ^ (a & 0x80 ? 0x11D : 0);
    }
    return (uint8_t)product;
}

/* Byte 7 - i of the matrix selects the input bits whose parity is output bit i. */
static uint64_t bit_matrix(unsigned factor) {
    uint64_t matrix = 0;
    for (unsigned in = 0; in < 8; in++)
        for (unsigned out = 0; out < 8; out++)
            if (gf_products[factor][1u << in] >> out & 1)
                matrix |= UINT64_C(1) << (8 * (7 - out) + in);
    return matrix;
}

void gf_build_tables(void) {
    for (unsigned a = 0; a < 256; a++) {
        for (unsigned b = 0; b < 256; b++) {
            gf_products[a][b] = multiply(a, b);
            if (gf_products[a][b] == 1) gf_inverses[a] = (uint8_t)b;
        }
        for (unsigned nibble = 0; nibble < 16; nibble++) {
            gf_nibbles[a][nibble] = gf_products[a][nibble];
            gf_nibbles[a][16 + nibble] = gf_products[a][nibble << 4];
        }
        gf_bit_matrices[a] = bit_matrix(a);
    }
}
