/* NEON: a product is two 16-entry table look-ups, one for each nibble. */
#include "gf256.h"
#ifdef __aarch64__
#include <arm_neon.h>

#define TARGET
#define BLOCK_VECTORS 4

typedef uint8x16_t vector;
typedef struct {
    vector low, high;
} operand, factor;

static inline vector load(const uint8_t *from) { return vld1q_u8(from); }
static inline void store(uint8_t *to, vector x) { vst1q_u8(to, x); }
static inline vector zero(void) { return vdupq_n_u8(0); }

static inline operand prepare(vector x) {
    return (operand){vandq_u8(x, vdupq_n_u8(0x0F)), vshrq_n_u8(x, 4)};
}

static inline factor look_up(uint8_t c) {
    return (factor){load(gf_nibbles[c]), load(gf_nibbles[c] + 16)};
}

static inline vector multiply_add(vector sum, factor c, operand x) {
    return veorq_u8(veorq_u8(sum, vqtbl1q_u8(c.low, x.low)), vqtbl1q_u8(c.high, x.high));
}

#include "vector_mix.h"

/* Every 64-bit ARM processor has NEON. */
static bool supported(void) { return true; }

const gf_path gf_neon = {"neon", supported, sizeof(vector), mix};
#endif
