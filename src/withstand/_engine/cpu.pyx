"""What the processor and the build offer. Compiled without instruction-set flags."""

cdef extern from "cpu.h":
    bint cpu_has_avx2()
    bint cpu_has_avx512()
    bint BUILT_WITH_OPENMP

HAS_AVX2 = cpu_has_avx2()
HAS_AVX512 = cpu_has_avx512()
HAS_OPENMP = BUILT_WITH_OPENMP
