# Chen's moment and percentile estimators, which have no formula and are solved for.
#
# x^shape = log1p(t / rate). Each x is divided by the one at t = 1, so that none underflows.

cdef struct MeanRule:
    # Nodes t and weights that integrate against exp(-t).
    const double* node
    const double* weight
    Py_ssize_t count


cdef inline vec chen_value(const Population* population, vec y, vec* growth) noexcept nogil:
    """The scaled x at which T(x) = y. `growth` is d log x^shape / d log y."""
    cdef vec v = vlog1p(y)
    growth[0] = y / ((1.0 + y) * v)
    return vexp(vlog(v * population.chen_unit) * (1 / population.shape))


cdef void to_chen_values(const Population* population, vec* t) noexcept nogil:
    cdef double scale = math.exp(-population.log_rate)
    cdef vec _
    cdef Py_ssize_t i
    for i in range(population.size):
        t[i] = chen_value(population, scale * t[i], &_)


cdef vec chen_moments(
    const Population* population, const MeanRule* rule, const vec* x, vec start
) noexcept nogil:
    """Solve log E[X] = log mean for the log of the rate's ratio."""
    cdef vec total = splat(0), scale, mean, slope, term, growth
    cdef Py_ssize_t i
    cdef Root root
    for i in range(population.size):
        total += x[i]
    start_root(&root, vlog(start))
    while True:
        scale = vexp(-population.log_rate - root.at)
        mean = slope = splat(0)
        for i in range(rule.count):
            term = rule.weight[i] * chen_value(population, scale * rule.node[i], &growth)
            mean += term
            slope -= term * growth
        if not advance_root(
            &root, vlog(<double>population.size * mean / total), slope / (population.shape * mean)
        ):
            break
    return vexp(root_found(&root))


cdef vec chen_percentile(
    const Population* population, const vec* x, vec start, const int* stop
) noexcept nogil:
    """The squared distance to the fitted quantiles m is least where sum(m m') = sum(x m')."""
    cdef double power = 1 / population.shape
    cdef vec scale, y, m, growth, weight, curvature, fitted, seen, fitted_slope, seen_slope
    cdef Py_ssize_t i
    cdef Root root
    start_root(&root, vlog(start))
    while True:
        scale = vexp(-population.log_rate - root.at)
        fitted = seen = fitted_slope = seen_slope = splat(0)
        for i in range(population.size):
            y = scale * population.quantile[i]
            m = chen_value(population, y, &growth)
            weight = m * growth
            curvature = (1 - power) * growth - inverse(1.0 + y)
            fitted += weight * m
            seen += weight * x[i]
            fitted_slope += weight * m * (curvature - power * growth)
            seen_slope += weight * x[i] * curvature
        if not advance_root(
            &root, vlog(fitted / seen), fitted_slope / fitted - seen_slope / seen
        ) or is_raised(stop):
            break
    return vexp(root_found(&root))
