/* Vector log, exp and roots. bench/coefficients.py prints the constants; tests measure the errors. */
#ifndef WITHSTAND_ELEMENTARY_H
#define WITHSTAND_ELEMENTARY_H

#include <float.h>

#include "vector.h"

#define LN2 0x1.62e42fefa39efp-1
/* Adding this rounds to a whole number, and leaves it in the low bits. */
#define ROUNDER 0x1.8p52
#define COUNT(array) ((int)(sizeof(array) / sizeof(double)))
#define SERIES(x, coefficients) horner(x, coefficients, COUNT(coefficients))

INLINE vec horner(vec x, const double *coefficients, int count) {
    vec total = splat(coefficients[0]);
    UNROLL for (int i = 1; i < count; i++) total = total * x + coefficients[i];
    return total;
}

/* The same as two chains of half the length. */
INLINE vec split_horner(vec x, const double *coefficients, int count) {
    vec square = x * x, first = splat(coefficients[0]), second = splat(coefficients[1]);
    UNROLL for (int i = 2; i < count; i += 2) first = first * square + coefficients[i];
    UNROLL for (int i = 3; i < count; i += 2) second = second * square + coefficients[i];
    return count % 2 ? second * x + first : first * x + second;
}

/* A log or an exp half done: the argument of its series, and the term or factor outside that.
 * The whole chain is longer than a processor looks ahead, so a loop for each half is quicker. */
typedef struct { vec small, coarse; } Parts;

#if X86_LANES == 8

static const double LOG_INVERSE[16] = {
    0x1.0000000000000p+0, 0x1.e000000000001p-1, 0x1.c3c3c3c3c346fp-1, 0x1.aaaaaaaaaaaadp-1,
    0x1.9435e50d79bfap-1, 0x1.7ffffffffffffp-1, 0x1.6db6db6db6db6p-1, 0x1.5d1745d174d95p-1,
    0x1.4de9bd37a6f47p-1, 0x1.3fffffffff831p-1, 0x1.3333333333334p-1, 0x1.2762762762763p-1,
    0x1.1c71c71c714a2p-1, 0x1.1249249248a7dp-1, 0x1.08d3dcb08cc10p-1, 0x1.0000000000000p-1,
};
static const double LOG_VALUE[16] = {
    0x0.0p+0, 0x1.08598b59e39fep-4, 0x1.005588ad3990bp-3, 0x1.7565011e4966bp-3,
    0x1.e41fccb76897ep-3, 0x1.269621134db95p-2, 0x1.588c2d9133492p-2, 0x1.882f1ef83d67ep-2,
    0x1.b5b3e24235e9dp-2, 0x1.e148a1a273fcap-2, 0x1.058aefa811450p-1, 0x1.199fac68b4ab6p-1,
    0x1.2cf25fad8ffd3p-1, 0x1.3f9127524169fp-1, 0x1.5188a4a02e713p-1, 0x1.62e42fefa39efp-1,
};
static const double LOG_NEAR_ONE[8] = {
    0x1.c7f08d58cfe55p-4, -0x1.0074a82d7cd81p-3, 0x1.2492364803866p-3, -0x1.555540960e60ap-3,
    0x1.9999999aac55cp-3, -0x1.0000000097199p-2, 0x1.5555555555542p-2, -0x1.fffffffffffebp-2,
};
static const double SHORT_LOG_NEAR_ONE[5] = {
    -0x1.55afd2101cfb2p-3, 0x1.9a01b9b97fd0dp-3, -0x1.fffff9a6f4023p-3, 0x1.555551a1435dap-2,
    -0x1.ffffffffff987p-2,
};

INLINE vec look_up(const double *table, vec index) {
    return _mm512_permutex2var_pd(_mm512_loadu_pd(table), _mm512_castpd_si512(index),
                                  _mm512_loadu_pd(table + 8));
}

/* For positive normal x only. A table held in registers brings the mantissa within 1/30 of one.
 * Its ends are exactly 1 and 2, so the result keeps its digits on both sides of x = 1. */
INLINE Parts log_parts(vec x) {
    vec mantissa = _mm512_getmant_pd(x, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_nan);
    vec index = _mm512_fmadd_pd(mantissa, splat(15), splat(ROUNDER - 15));
    vec r = _mm512_fmsub_pd(mantissa, look_up(LOG_INVERSE, index), splat(1));
    vec coarse = _mm512_fmadd_pd(_mm512_getexp_pd(x), splat(LN2), look_up(LOG_VALUE, index));
    return (Parts){r, coarse};
}

INLINE vec log_of_parts(vec r, vec coarse) {
    return (SERIES(r, LOG_NEAR_ONE) * r + 1.0) * r + coarse;
}

INLINE Parts short_log_parts(vec x) { return log_parts(x); }

INLINE vec short_log_of_parts(vec r, vec coarse) {
    return (SERIES(r, SHORT_LOG_NEAR_ONE) * r + 1.0) * r + coarse;
}

/* These instructions give the limits at zero and infinity. */
INLINE Parts any_log_parts(vec x) { return log_parts(x); }

#else

static const double LOG_ATANH[7] = {
    0x1.2b584aae78a57p-3, 0x1.39fe606542ddep-3, 0x1.7462b4ab2ef6bp-3, 0x1.c71c62e5800a1p-3,
    0x1.2492492df148dp-2, 0x1.99999999952e2p-2, 0x1.5555555555558p-1,
};
static const double SHORT_LOG_ATANH[5] = {
    0x1.e3a9bc9e83906p-3, 0x1.2432ec97e26d1p-2, 0x1.999a9bbfcf938p-2, 0x1.555554db6d410p-1,
    0x1.0000000004988p+1,
};

#define ROOT_HALF_BITS UINT64_C(0x3fe6a09e667f3bcd)
#define ONE_BITS UINT64_C(0x3ff0000000000000)

/* For positive normal x only. With m in [sqrt(1/2), sqrt(2)), log m = 2 atanh((m-1) / (m+1)). */
INLINE Parts log_parts(vec x) {
    bits shifted = bits_of(x) + (ONE_BITS - ROOT_HALF_BITS);
    vec exponent = from_bits((shifted >> 52) | UINT64_C(0x4330000000000000)) - (0x1p52 + 1023);
    vec m = from_bits((shifted & UINT64_C(0x000fffffffffffff)) + ROOT_HALF_BITS);
    return (Parts){(m - 1.0) / (m + 1.0), exponent * LN2};
}

INLINE vec log_of_parts(vec s, vec coarse) {
    vec z = s * s;
    return (SERIES(z, LOG_ATANH) * z + 2.0) * s + coarse;
}

/* For x from 2^-63 to 1. Only the last six bits of the exponent k then vary, so shifting those into
 * the fraction gives (127 + k) / 2^1014. */
INLINE Parts short_log_parts(vec x) {
    bits power = (bits_of(x) + (ONE_BITS - ROOT_HALF_BITS)) & UINT64_C(0x7ff0000000000000);
    return (Parts){(x - from_bits(power)) / (x + from_bits(power)), from_bits(power >> 6)};
}

/* This ln 2 has so few digits that its products are exact. */
INLINE vec short_log_of_parts(vec s, vec coarse) {
    const double ln2 = 0x1.62e42fefa3ap-1;
    return SERIES(s * s, SHORT_LOG_ATANH) * s + (coarse * (0x1p1014 * ln2) - 127 * ln2);
}

/* The unchecked parts are finite whatever x is, and a mask of all ones is a NaN. */
INLINE Parts any_log_parts(vec x) {
    Parts parts = log_parts(x);
    vec limit = from_bits((less(x, splat(DBL_MIN)) & bits_of(splat(-INFINITY))) | ~MASK(x >= 0.0));
    return (Parts){parts.small, vmax(parts.coarse, x - DBL_MAX) + limit};
}

#endif

INLINE vec log_unchecked(vec x) {
    Parts parts = log_parts(x);
    return log_of_parts(parts.small, parts.coarse);
}

/* Of a uniform. It is good to 2e-11, which is enough for a draw. */
INLINE vec short_log(vec x) {
    Parts parts = short_log_parts(x);
    return short_log_of_parts(parts.small, parts.coarse);
}

/* NaN unless x is positive, normal and finite. */
INLINE vec vlog(vec x) {
    return where(MASK(x >= DBL_MIN) & MASK(x <= DBL_MAX), log_unchecked(x), splat(NAN));
}

/* With the limits at zero and infinity. */
INLINE vec any_log(vec x) {
    Parts parts = any_log_parts(x);
    return log_of_parts(parts.small, parts.coarse);
}

/* x / (1 + x), for x >= 0. The divider takes 16 cycles for a vector of eight. */
INLINE vec vshare(vec x) {
    x = vmin(x, splat(1e300));
#if X86_LANES == 8
    vec sum = 1.0 + x, guess = _mm512_rcp14_pd(sum), e = 1.0 - sum * guess, rough = x * guess;
    rough += rough * e;
    return rough + rough * (e * e);
#else
    return x / (1.0 + x);
#endif
}

/* For x >= 0. The second term restores what rounding took from 1 + x. */
INLINE vec vlog1p(vec x) {
    vec sum = 1.0 + x;
    return vlog(sum) + (x - (sum - 1.0)) / sum;
}

static const double EXP_NEAR_ZERO[10] = {
    0x1.af48c6bac4cdbp-26, 0x1.2891a9bcdf9f8p-22, 0x1.71de05f133cd9p-19, 0x1.a019b8ee8fbe6p-16,
    0x1.a01a01aa34504p-13, 0x1.6c16c17893bc1p-10, 0x1.111111111053ep-7, 0x1.5555555553d4fp-5,
    0x1.5555555555556p-3, 0x1.0000000000001p-1,
};

/* exp(x) = coarse * exp(small), where coarse is a power of two. Below -708 that is exactly zero,
 * which keeps slow subnormal numbers out of the loops. Above 709 it stops growing. */
INLINE Parts exp_parts(vec x) {
    x = vmin(vmax(x, splat(-709)), splat(709));
    vec rounded = x * 0x1.71547652b82fep0 + (ROUNDER + 1023), k = rounded - (ROUNDER + 1023);
    vec r = (x - k * 0x1.62e42fee00000p-1) - k * 0x1.a39ef35793c76p-33;
    return (Parts){r, from_bits(bits_of(rounded) << 52)};
}

INLINE vec expm1_near_zero(vec r) {
    return r + r * r * split_horner(r, EXP_NEAR_ZERO, COUNT(EXP_NEAR_ZERO));
}

INLINE vec exp_of_parts(vec r, vec power) { return power * expm1_near_zero(r) + power; }

#if X86_LANES == 8

static const double EXP_VALUE[16] = {
    0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
    0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
    0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
    0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0,
};
static const double EXP_NEARER_ZERO[6] = {
    0x1.a01b0c2edab7cp-13, 0x1.6c17ed4cc4834p-10, 0x1.11111110e10a8p-7, 0x1.55555554e9468p-5,
    0x1.5555555555556p-3, 0x1.0000000000001p-1,
};

/* A table of 2^(j/16) halves the polynomial. The limits are those of exp_parts. */
INLINE vec vexp(vec x) {
    __mmask8 not_zero = _mm512_cmp_pd_mask(x, splat(-708), _CMP_NLT_UQ);
    x = vmin(x, splat(709));
    vec rounded = x * 0x1.71547652b82fep0 + ROUNDER / 16, k = rounded - ROUNDER / 16;
    vec r = (x - k * 0x1.62e42fee00000p-1) - k * 0x1.a39ef35793c76p-33;
    vec coarse = look_up(EXP_VALUE, rounded);
    vec fine = horner(r, EXP_NEARER_ZERO, COUNT(EXP_NEARER_ZERO)) * r + 1.0;
    return _mm512_maskz_scalef_pd(not_zero, coarse * r * fine + coarse, k);
}

/* For positive normal x. The divider takes about 30 cycles for a root this wide, and refining the
 * processor's 14-bit guess by the series of (1 - e)^(-1/2) takes about 8. */
INLINE vec refined(vec guess, vec e) { return guess + guess * e * ((e * 0.3125 + 0.375) * e + 0.5); }

INLINE vec vroot(vec x) {
    vec guess = _mm512_rsqrt14_pd(x), root = x * guess;
    return refined(root, 1.0 - root * guess);
}

INLINE vec vinverse_root(vec x) {
    vec guess = _mm512_rsqrt14_pd(x);
    return refined(guess, 1.0 - x * guess * guess);
}

/* With one term fewer, these are good to 1e-12. */
INLINE vec short_refined(vec guess, vec near_one) {
    return guess * ((near_one * 0.375 - 1.25) * near_one + 1.875);
}

INLINE vec short_root(vec x) {
    vec guess = _mm512_rsqrt14_pd(x), root = x * guess;
    return short_refined(root, root * guess);
}

INLINE vec short_inverse_root(vec x) {
    vec guess = _mm512_rsqrt14_pd(x);
    return short_refined(guess, x * guess * guess);
}

#else

INLINE vec vexp(vec x) {
    Parts parts = exp_parts(x);
    return exp_of_parts(parts.small, parts.coarse);
}

INLINE vec vroot(vec x) {
#if X86_LANES == 4
    return _mm256_sqrt_pd(x);
#elif X86_LANES == 2
    return _mm_sqrt_pd(x);
#else
    for (int lane = 0; lane < LANES; lane++) LANE(x, lane) = sqrt(LANE(x, lane));
    return x;
#endif
}

INLINE vec vinverse_root(vec x) { return 1.0 / vroot(x); }
INLINE vec short_root(vec x) { return vroot(x); }
INLINE vec short_inverse_root(vec x) { return vinverse_root(x); }

#endif

/* exp(x) - 1, and exp(x) for the same price. */
INLINE vec vexpm1(vec x, vec *exp_x) {
    Parts parts = exp_parts(x);
    vec power = parts.coarse, rest = expm1_near_zero(parts.small);
    *exp_x = power * rest + power;
    return power * rest + (power - 1.0);
}

/* As map_rows of vexp and any_log. AVX-512's series are short enough for one loop. */
#if X86_LANES == 8
#define exp_rows(out, x, count) map_rows(out, vexp, x, count)
#define log_rows(out, x, count) map_rows(out, any_log, x, count)
#else
#define IN_HALVES(out, x, count, start, finish) do { \
    vec coarse_[32]; \
    for (int first_ = 0; first_ < (count); first_ += 32) { \
        int rows_ = (count) - first_ < 32 ? (count) - first_ : 32; \
        vec *out_ = (out) + first_; \
        for (int row_ = 0; row_ < rows_; row_++) { \
            Parts parts_ = start(((x) + first_)[row_]); \
            out_[row_] = parts_.small, coarse_[row_] = parts_.coarse; \
        } \
        for (int row_ = 0; row_ < rows_; row_++) \
            out_[row_] = finish(out_[row_], coarse_[row_]); \
    } \
} while (0)
#define exp_rows(out, x, count) IN_HALVES(out, x, count, exp_parts, exp_of_parts)
#define log_rows(out, x, count) IN_HALVES(out, x, count, any_log_parts, log_of_parts)
#endif

static const double SHORT_EXP_NEAR_ZERO[7] = {
    0x1.a121b7d60f01fp-16, 0x1.a151bc4161578p-13, 0x1.6c167ccc073d0p-10, 0x1.1110c612b14d9p-7,
    0x1.5555555f0a8b0p-5, 0x1.555555675eb0dp-3, 0x1.ffffffffff999p-2,
};

/* exp(scale x + shift), good to 5e-12, for up to 32 rows. The limits are those of exp_parts. */
INLINE void short_exp_rows(vec *out, vec scale, const vec *x, vec shift, int count) {
#if X86_LANES == 8
    for (int row = 0; row < count; row++) out[row] = vexp(scale * x[row] + shift);
#else
    vec powers[32];
    for (int row = 0; row < count; row++) {
        vec y = vmin(vmax(scale * x[row] + shift, splat(-709)), splat(709));
        vec rounded = y * (1 / LN2) + (ROUNDER + 1023);
        out[row] = y - (rounded - (ROUNDER + 1023)) * LN2;
        powers[row] = from_bits(bits_of(rounded) << 52);
    }
    for (int row = 0; row < count; row++) {
        vec r = out[row];
        out[row] = ((SERIES(r, SHORT_EXP_NEAR_ZERO) * r + 1.0) * r + 1.0) * powers[row];
    }
#endif
}

#endif
