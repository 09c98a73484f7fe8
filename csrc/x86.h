/* What the x86 paths share. With GF_EMULATE_X86, SIMDe stands in for the instructions, so that
 * the tests can run paths that their CPU lacks. */
#ifndef GF_X86_H
#define GF_X86_H

#include "gf256.h"

#if defined(GF_EMULATE_X86)
#define GF_X86
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <simde/x86/gfni.h>
#define X86_TARGET(features)
#define X86_HAS(feature) true
#elif defined(__x86_64__)
#define GF_X86
#include <immintrin.h>
#define X86_TARGET(features) __attribute__((target(features)))
/* The builtin also asks whether the operating system saves the wide registers. */
#define X86_HAS(feature) __builtin_cpu_supports(feature)
#endif

/* Defines `vector` and its plain operations for registers of the given number of bits. */
#define X86_VECTOR(bits)                                                                       \
    typedef __m##bits##i vector;                                                               \
    static inline TARGET vector load(const uint8_t *from) {                                    \
        return _mm##bits##_loadu_si##bits((const void *)from);                                 \
    }                                                                                          \
    static inline TARGET void store(uint8_t *to, vector x) {                                   \
        _mm##bits##_storeu_si##bits((void *)to, x);                                            \
    }                                                                                          \
    static inline TARGET vector zero(void) { return _mm##bits##_setzero_si##bits(); }          \
    __attribute__((unused)) static inline TARGET vector add(vector a, vector b) {              \
        return _mm##bits##_xor_si##bits(a, b);                                                 \
    }

/* The truth table of a ^ b ^ c, for the ternary-logic instruction. */
#define X86_XOR3 0x96

#endif
