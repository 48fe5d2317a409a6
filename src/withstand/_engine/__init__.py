"""The compiled kernels: one Cython body, built once for each instruction set."""
