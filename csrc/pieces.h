/* A table of quintics, in which each lane looks up its own. */
#ifndef WITHSTAND_PIECES_H
#define WITHSTAND_PIECES_H

#include "elementary.h"

#define COEFFICIENTS 6

/* For a place of at least a half: its whole part, in the low bits of `index`, and the rest. */
INLINE vec split_place(vec place, bits *index) {
    vec rounded = (place - 0.5) + ROUNDER;
    *index = bits_of(rounded);
    return place - (rounded - ROUNDER);
}

/* Each piece has its highest power first. */
INLINE vec quintic_at(const double *pieces, const bits *index, vec s) {
    const double *own[LANES];
    UNROLL for (int lane = 0; lane < LANES; lane++)
        own[lane] = pieces + COEFFICIENTS * (size_t)(uint32_t)LANE(*index, lane);
#if X86_LANES == 4
    /* Coefficients are loaded in pairs, so the odd and the even powers are summed side by side. */
    vec square = s * s, sums[2];
    UNROLL for (int lane = 0; lane < 2; lane++) {
        vec twice = lane ? _mm256_unpackhi_pd(square, square) : _mm256_unpacklo_pd(square, square);
        const double *low = own[lane], *high = own[lane + 2];
        sums[lane] = _mm256_loadu2_m128d(high, low) * twice + _mm256_loadu2_m128d(high + 2, low + 2);
        sums[lane] = sums[lane] * twice + _mm256_loadu2_m128d(high + 4, low + 4);
    }
    return _mm256_unpacklo_pd(sums[0], sums[1]) * s + _mm256_unpackhi_pd(sums[0], sums[1]);
#else
    vec total = s;
    UNROLL for (int lane = 0; lane < LANES; lane++) {
        const double *c = own[lane], x = LANE(s, lane);
        LANE(total, lane) = ((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5];
    }
    return total;
#endif
}

#endif
