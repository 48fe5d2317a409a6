/* xoshiro256++ (Blackman and Vigna, 2019), an independent generator in each lane. */
#ifndef WITHSTAND_RANDOM_H
#define WITHSTAND_RANDOM_H

#include "vector.h"

typedef struct { bits a, b, c, d; } Generator;

INLINE bits rotate(bits x, int by) { return (x << by) | (x >> (64 - by)); }

/* The output function of SplitMix64 (Steele, Lea and Flood, 2014; Stafford's constants). */
INLINE bits mix(bits x) {
    x = (x ^ (x >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ (x >> 27)) * UINT64_C(0x94d049bb133111eb);
    return x ^ (x >> 31);
}

/* The state is a pure function of the key and the counter. */
INLINE Generator seeded(const uint64_t *key, bits counter) {
    bits spread = counter * UINT64_C(0x9e3779b97f4a7c15);
    Generator g = {mix(spread + key[0]), mix(spread + key[1]), mix(spread + key[2]),
                   mix(spread + key[3])};
    return g;
}

INLINE bits next_bits(Generator *g) {
    bits a = g->a, b = g->b, c = g->c, d = g->d;
    g->a = a ^ b ^ d;
    g->b = a ^ b ^ c;
    g->c = a ^ c ^ (b << 17);
    g->d = rotate(b ^ d, 45);
    return rotate(a + d, 23) + a;
}

/* (k + 1/2) / 2^52 for the low 52 bits k: exact, and never 0 or 1. */
INLINE vec next_uniform(Generator *g) {
    bits fraction = next_bits(g) & UINT64_C(0x000fffffffffffff);
    return from_bits(fraction | UINT64_C(0x3ff0000000000000)) - 0x1.fffffffffffffp-1;
}

#endif
