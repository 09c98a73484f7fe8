/* GFNI on 256-bit registers: a product by a constant is one 8 x 8 bit matrix. */
#include "x86.h"
#ifdef GF_X86

#define TARGET X86_TARGET("gfni,avx2")
#define BLOCK_VECTORS 2
X86_VECTOR(256)

typedef vector operand, factor;

static inline TARGET operand prepare(vector x) { return x; }

static inline TARGET factor look_up(uint8_t c) {
    return _mm256_set1_epi64x((long long)gf_bit_matrices[c]);
}

static inline TARGET vector multiply_add(vector sum, factor c, operand x) {
    return add(sum, _mm256_gf2p8affine_epi64_epi8(x, c, 0));
}

#include "vector_mix.h"

static bool supported(void) { return X86_HAS("gfni") && X86_HAS("avx2"); }

const gf_path gf_gfni_avx2 = {"gfni-avx2", supported, sizeof(vector), mix};
#endif
