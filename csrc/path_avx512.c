/* AVX-512 without GFNI: nibble look-ups as in AVX2, summed by one three-way XOR. */
#include "x86.h"
#ifdef GF_X86

#define TARGET X86_TARGET("avx512f,avx512bw")
#define BLOCK_VECTORS 4
X86_VECTOR(512)

typedef struct {
    vector low, high;
} operand, factor;

static inline TARGET operand prepare(vector x) {
    vector mask = _mm512_set1_epi8(0x0F);
    return (operand){_mm512_and_si512(x, mask), _mm512_and_si512(_mm512_srli_epi16(x, 4), mask)};
}

static inline TARGET factor look_up(uint8_t c) {
    const __m128i *tables = (const __m128i *)gf_nibbles[c];
    return (factor){_mm512_broadcast_i32x4(tables[0]), _mm512_broadcast_i32x4(tables[1])};
}

static inline TARGET vector multiply_add(vector sum, factor c, operand x) {
    return _mm512_ternarylogic_epi64(sum, _mm512_shuffle_epi8(c.low, x.low),
                                     _mm512_shuffle_epi8(c.high, x.high), X86_XOR3);
}

#include "vector_mix.h"

static bool supported(void) { return X86_HAS("avx512f") && X86_HAS("avx512bw"); }

const gf_path gf_avx512 = {"avx512", supported, sizeof(vector), mix};
#endif
