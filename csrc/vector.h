/* A vector of doubles as wide as the instruction set being compiled for.
 *
 * `vec` takes C's arithmetic operators, so formulas read as scalar code. `bits` holds a 64-bit
 * integer in each lane, and serves as a mask when each lane is all ones or all zeros.
 * Without the vector extension of gcc and clang there is one lane.
 */
#ifndef WITHSTAND_VECTOR_H
#define WITHSTAND_VECTOR_H

#include <math.h>
#include <stdint.h>
#include <string.h>

/* clang does not define __GNUC__ when it stands in for MSVC. */
#if defined(__GNUC__) || defined(__clang__)
#define GNU_EXTENSIONS
#endif

#if !defined(GNU_EXTENSIONS) || defined(WITHSTAND_NO_VECTORS)
#define LANES 1
#elif defined(__AVX512F__) && defined(__AVX512DQ__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif

#if LANES > 1 && defined(__x86_64__)
#include <immintrin.h>
#define X86_LANES LANES
#else
#define X86_LANES 0
#endif

#ifdef GNU_EXTENSIONS
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")
#define NO_UNROLL _Pragma("GCC unroll 1")
#else
#define INLINE static inline
#define UNROLL
#define NO_UNROLL
#endif

/* In place of `void`, for a function whose loop needs all 16 registers of AVX2. Inlined or
 * unrolled, it would keep its sums in memory. Before gcc 12, `optimize` reset other options. */
#if X86_LANES == 4 && __GNUC__ >= 12
#define TIGHT_LOOP __attribute__((noinline, optimize("no-unroll-loops"))) void
#else
#define TIGHT_LOOP void
#endif

#if LANES > 1
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));
#define MASK(comparison) ((bits)(comparison))
#define LANE(vector, index) ((vector)[index])
#else
typedef double vec;
typedef uint64_t bits;
#define MASK(comparison) ((bits)0 - (bits)(comparison))
#define LANE(vector, index) ((&(vector))[index])
#endif

INLINE vec splat(double x) { vec zero = {0}; return x - zero; }
INLINE bits bits_of(vec x) { bits b; memcpy(&b, &x, sizeof b); return b; }
INLINE vec from_bits(bits b) { vec x; memcpy(&x, &b, sizeof x); return x; }

INLINE double get_lane(vec x, int lane) { return LANE(x, lane); }
INLINE void set_lane(vec *x, int lane, double value) { LANE(*x, lane) = value; }

INLINE bits lane_numbers(void) {
    bits numbers = {0};
    for (int lane = 0; lane < LANES; lane++) LANE(numbers, lane) = (uint64_t)lane;
    return numbers;
}

INLINE double sum_lanes(vec x) {
    double total = 0;
    for (int lane = 0; lane < LANES; lane++) total += LANE(x, lane);
    return total;
}

/* Comparisons with NaN are false. */
INLINE bits less(vec a, vec b) { return MASK(a < b); }
INLINE bits is_number(vec x) { return MASK(x == x); }
INLINE bits no_lanes(void) { bits none = {0}; return none; }

INLINE int any_lane(bits mask) {
#if X86_LANES == 8
    return _mm512_movepi64_mask((__m512i)mask) != 0;
#elif X86_LANES == 4
    return _mm256_movemask_pd(from_bits(mask)) != 0;
#else
    uint64_t seen = 0;
    for (int lane = 0; lane < LANES; lane++) seen |= LANE(mask, lane);
    return seen != 0;
#endif
}

INLINE vec where(bits mask, vec yes, vec no) {
#if X86_LANES == 4
    return _mm256_blendv_pd(no, yes, from_bits(mask));
#else
    return from_bits((mask & bits_of(yes)) | (~mask & bits_of(no)));
#endif
}

INLINE vec vabs(vec x) { return from_bits(bits_of(x) & UINT64_C(0x7fffffffffffffff)); }

/* Both keep a NaN in their first argument. */
#if X86_LANES == 8
INLINE vec vmin(vec x, vec bound) { return _mm512_min_pd(bound, x); }
INLINE vec vmax(vec x, vec bound) { return _mm512_max_pd(bound, x); }
#elif X86_LANES == 4
INLINE vec vmin(vec x, vec bound) { return _mm256_min_pd(bound, x); }
INLINE vec vmax(vec x, vec bound) { return _mm256_max_pd(bound, x); }
#else
INLINE vec vmin(vec x, vec bound) { return where(less(bound, x), bound, x); }
INLINE vec vmax(vec x, vec bound) { return where(less(x, bound), bound, x); }
#endif

/* out[i] = f(a[i]) or f(a[i], b[i]). Three rows are read before any is written, so the compiler
 * may interleave their long chains although `out` could be `a`. */
#define IN_THREES(out, count, AT, f, a, b) do { \
    int row_ = 0; \
    NO_UNROLL for (; row_ + 3 <= (count); row_ += 3) { \
        vec one_ = AT(row_, f, a, b), two_ = AT(row_ + 1, f, a, b); \
        vec three_ = AT(row_ + 2, f, a, b); \
        (out)[row_] = one_, (out)[row_ + 1] = two_, (out)[row_ + 2] = three_; \
    } \
    NO_UNROLL for (; row_ < (count); row_++) (out)[row_] = AT(row_, f, a, b); \
} while (0)
#define OF_ONE(row, f, a, b) f((a)[row])
#define OF_TWO(row, f, a, b) f((a)[row], (b)[row])
#define map_rows(out, f, a, count) IN_THREES(out, count, OF_ONE, f, a, a)
#define map_pairs(out, f, a, b, count) IN_THREES(out, count, OF_TWO, f, a, b)

/* Reads a flag that another thread may set. */
INLINE int is_raised(const int *flag) { return *(const volatile int *)flag; }

#endif
