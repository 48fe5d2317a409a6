/* Which kernels this processor, and its operating system, can run. */
#ifndef WITHSTAND_CPU_H
#define WITHSTAND_CPU_H

#if defined(__GNUC__) && defined(__x86_64__)
#define CPU_HAS(feature) (__builtin_cpu_init(), __builtin_cpu_supports(feature))
#else
#define CPU_HAS(feature) 0
#endif

static inline int cpu_has_avx2(void) { return CPU_HAS("avx2") && CPU_HAS("fma"); }

static inline int cpu_has_avx512(void) {
    return cpu_has_avx2() && CPU_HAS("avx512f") && CPU_HAS("avx512dq");
}

#ifdef _OPENMP
#define BUILT_WITH_OPENMP 1
#else
#define BUILT_WITH_OPENMP 0
#endif

#endif
