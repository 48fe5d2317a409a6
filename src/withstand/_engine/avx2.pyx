# setup.py compiles this module with the flags of its instruction set.
include "kernel.pxi"
