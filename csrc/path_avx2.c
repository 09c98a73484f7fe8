/* AVX2: a product is two 16-entry table look-ups, one for each nibble. */
#include "x86.h"
#ifdef GF_X86

#define TARGET X86_TARGET("avx2")
#define BLOCK_VECTORS 2
X86_VECTOR(256)

typedef struct {
    vector low, high;
} operand, factor;

static inline TARGET operand prepare(vector x) {
    vector mask = _mm256_set1_epi8(0x0F);
    return (operand){_mm256_and_si256(x, mask), _mm256_and_si256(_mm256_srli_epi16(x, 4), mask)};
}

static inline TARGET factor look_up(uint8_t c) {
    const __m128i *tables = (const __m128i *)gf_nibbles[c];
    return (factor){_mm256_broadcastsi128_si256(tables[0]), _mm256_broadcastsi128_si256(tables[1])};
}

static inline TARGET vector multiply_add(vector sum, factor c, operand x) {
    sum = add(sum, _mm256_shuffle_epi8(c.low, x.low));
#ifndef GF_EMULATE_X86
    /* Summing in this order needs all 16 registers. Any other, the compiler's choice, spills. */
    __asm__("" : "+x"(sum));
#endif
    return add(sum, _mm256_shuffle_epi8(c.high, x.high));
}

#include "vector_mix.h"

static bool supported(void) { return X86_HAS("avx2"); }

const gf_path gf_avx2 = {"avx2", supported, sizeof(vector), mix};
#endif
