# The body of every kernel. A lane of a vector is one replication.

from cython.parallel cimport prange, threadid
from libc cimport math
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t, uint64_t, uintptr_t
from libc.stdlib cimport free, malloc

include "primitives.pxi"
include "memory.pxi"
include "streams.pxi"
include "root.pxi"
include "population.pxi"
include "known_shape.pxi"
include "chen.pxi"
include "unknown_shape.pxi"
include "sampler.pxi"
include "system.pxi"
include "closed_form.pxi"
include "quadrature.pxi"
include "integrals.pxi"
include "evaluator.pxi"
include "sums.pxi"
include "probes.pxi"
