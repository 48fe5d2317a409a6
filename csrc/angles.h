/* Vector sine, cosine and arctangent. bench/coefficients.py prints the series. */
#ifndef WITHSTAND_ANGLES_H
#define WITHSTAND_ANGLES_H

#include "elementary.h"

#define HALF_TURN 0x1.921fb54442d18p+1

static const double SINE[9] = {
    -0x1.275d3108a48b5p-57, 0x1.9507ec977dff7p-49, -0x1.ae7ee3628b2eep-41, 0x1.612460b6248ddp-33,
    -0x1.ae64567e721c0p-26, 0x1.71de3a556b9a1p-19, -0x1.a01a01a01a00dp-13, 0x1.1111111111111p-7,
    -0x1.5555555555555p-3,
};

/* sin(x + shift pi). Pi is in three parts, whose multiples are exact up to a million half turns.
 * Past that, the error is about that of rounding x. */
INLINE vec shifted_sine(vec x, double shift) {
    vec rounded = (x * (1 / HALF_TURN) + shift) + ROUNDER, k = (rounded - ROUNDER) - shift;
    vec r = ((x - k * 0x1.921fb54400000p+1) - k * 0x1.0b4611a000000p-33) - k * 0x1.898cc51701b84p-63;
    r = vmin(vmax(r, splat(-1.571)), splat(1.571));
    vec z = r * r, sine = r + r * z * split_horner(z, SINE, COUNT(SINE));
    return from_bits(bits_of(sine) ^ (bits_of(rounded) << 63));
}

INLINE vec vsin(vec x) { return shifted_sine(x, 0); }
INLINE vec vcos(vec x) { return shifted_sine(x, 0.5); }

static const double ARCTANGENT[11] = {
    -0x1.39f38ad451ea7p-6, 0x1.41495cefb6c73p-5, -0x1.a090d1950d2b4p-5, 0x1.dfe49b2919c4ep-5,
    -0x1.10fa5ee9ab25cp-4, 0x1.3b126143b5cbcp-4, -0x1.745d0b153ffadp-4, 0x1.c71c7184c32bfp-4,
    -0x1.24924924355d5p-3, 0x1.999999999933dp-3, -0x1.5555555555555p-2,
};

/* atan(rise / run), where neither is negative. It is measured from the nearest eighth of a turn. */
INLINE vec angle(vec rise, vec run) {
    const double tangent = 0.41421356237309503; /* of pi / 8 */
    bits flat = less(rise, tangent * run), steep = less(run, tangent * rise);
    vec r = where(flat, rise, where(steep, -run, rise - run))
        / where(flat, run, where(steep, rise, rise + run));
    vec from = where(flat, splat(0), where(steep, splat(HALF_TURN / 2), splat(HALF_TURN / 4)));
    vec z = r * r;
    return from + (r + r * z * split_horner(z, ARCTANGENT, COUNT(ARCTANGENT)));
}

INLINE vec vatan(vec x) {
    vec size = angle(vabs(x), splat(1));
    return where(less(x, splat(0)), -size, size);
}

/* From pi down to zero. */
INLINE vec vacot(vec x) {
    vec size = angle(splat(1), vabs(x));
    return where(less(x, splat(0)), HALF_TURN - size, size);
}

#endif
