/* GFNI on 512-bit registers: two products and their sum take three instructions. */
#include "x86.h"
#ifdef GF_X86

#define TARGET X86_TARGET("gfni,avx512f,avx512bw")
#define BLOCK_VECTORS 4
#define PAIRED
X86_VECTOR(512)

typedef vector operand, factor;

static inline TARGET operand prepare(vector x) { return x; }

static inline TARGET factor look_up(uint8_t c) {
    return _mm512_set1_epi64((long long)gf_bit_matrices[c]);
}

static inline TARGET vector multiply(factor c, operand x) {
    return _mm512_gf2p8affine_epi64_epi8(x, c, 0);
}

static inline TARGET vector multiply_add(vector sum, factor c, operand x) {
    return add(sum, multiply(c, x));
}

static inline TARGET vector multiply_add_two(vector sum, factor a, operand x, factor b, operand y) {
    return _mm512_ternarylogic_epi64(sum, multiply(a, x), multiply(b, y), X86_XOR3);
}

#include "vector_mix.h"

static bool supported(void) {
    return X86_HAS("gfni") && X86_HAS("avx512f") && X86_HAS("avx512bw");
}

const gf_path gf_gfni_avx512 = {"gfni-avx512", supported, sizeof(vector), mix};
#endif
