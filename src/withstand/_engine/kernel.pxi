# The body of every kernel. A lane of a vector is one replication.

from cython.parallel cimport prange, threadid
from libc cimport math
from libc.float cimport DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t, uint64_t, uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

include "primitives.pxi"
include "memory.pxi"
include "views.pxi"
include "streams.pxi"

# Any family: formulas, and the stages that are built on them.
include "special.pxi"
include "machine.pxi"
include "density.pxi"
include "quantile.pxi"
include "designs.pxi"
include "table.pxi"
include "terms.pxi"
include "linear.pxi"
include "dialogue.pxi"
include "climb.pxi"
include "crest.pxi"
include "maximum.pxi"
include "sprint.pxi"
include "forecast.pxi"
include "waiting.pxi"
include "one_pass.pxi"

# Families with a rate: drawing and fitting, fused.
include "root.pxi"
include "population.pxi"
include "known_shape.pxi"
include "chen.pxi"
include "unknown_shape.pxi"
include "sampler.pxi"
include "umvue.pxi"

# From parameters to R, and from R to sums.
include "traced.pxi"
include "system.pxi"
include "closed_form.pxi"
include "quadrature.pxi"
include "formula_rule.pxi"
include "integrals.pxi"
include "evaluator.pxi"
include "tally.pxi"
include "sums.pxi"
include "probes.pxi"

# A quantity at each fit, and the best fit that gives it one value.
include "slopes.pxi"
include "quantity.pxi"
include "reweighted.pxi"
include "values.pxi"
include "constrain.pxi"

# A formula of several inputs.
include "margin.pxi"

# No family at all.
include "counting.pxi"

# A posterior.
include "posterior.pxi"
include "credible.pxi"
