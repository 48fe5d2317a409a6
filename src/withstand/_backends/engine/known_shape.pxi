# The estimators of a rate when the shape is known, each as a ratio to the true rate.

cdef struct Sums:
    vec t, tt, qt, wtt, wqt, x, px


cdef inline vec raised(vec x, double exponent) noexcept nogil:
    if exponent == 1:
        return x
    if exponent == 2:
        return x * x
    if exponent == -2:
        return inverse(x * x)
    return vexp(exponent * vlog(x))


cdef void add_tile(
    Sums* sums, const Population* population, int methods, Py_ssize_t start, const vec* t, int count
) noexcept nogil:
    """Add order statistics start, start + 1, ... to the sums that are linear or quadratic in t."""
    cdef const double* q = population.quantile + start
    cdef Sums s = sums[0]
    cdef vec weighted
    cdef int i
    if asks(methods, WLS):
        for i in range(count):
            weighted = population.weight[start + i] * t[i]
            s.t += t[i]
            s.tt += t[i] * t[i]
            s.qt += q[i] * t[i]
            s.wtt += weighted * t[i]
            s.wqt += weighted * q[i]
    else:
        for i in range(count):
            s.t += t[i]
            s.tt += t[i] * t[i]
            s.qt += q[i] * t[i]
    sums[0] = s


cdef void add_powers(
    Sums* sums, const Population* population, int methods, Py_ssize_t start, vec* t, int count
) noexcept nogil:
    """Turn a tile into x = t^(1 / exponent), and add it to the sums of x."""
    cdef double power = 1 / signed_shape(population.kind, population.shape)
    cdef vec total = sums.x, weighted = sums.px
    cdef int i
    if power == 0.5:
        for i in range(count):
            t[i] = vsqrt(t[i])
    elif power == -0.5:
        for i in range(count):
            t[i] = inverse(vsqrt(t[i]))
    elif power != 1:
        for i in range(count):
            t[i] = power * log_unchecked(t[i])
        for i in range(count):
            t[i] = vexp(t[i])
    if asks(methods, MOMENTS):
        for i in range(count):
            total += t[i]
    if asks(methods, PERCENTILE):
        for i in range(count):
            weighted += population.percentile_weight[start + i] * t[i]
    sums.x = total
    sums.px = weighted


cdef void draw_sums(
    Sums* sums, Stream* stream, const Population* population, int methods, vec* kept
) noexcept nogil:
    """Draw a complete sample and feed every estimator in one pass. It is stored only if `kept`."""
    cdef vec[TILE] tile
    cdef vec* t = tile
    cdef vec last = splat(0)
    cdef Py_ssize_t start = 0
    cdef int count
    if not needs_order(methods):
        sums.t = draw_total(stream, population.size)
        return
    sums.t = sums.tt = sums.qt = sums.wtt = sums.wqt = sums.x = sums.px = last
    while start < population.size:
        count = min(population.size - start, <Py_ssize_t>TILE)
        if kept:
            t = kept + start
        last = draw_sorted(stream, population.spacing + start, last, t, count)
        add_tile(sums, population, methods, start, t, count)
        if population.kind != CHEN and (asks(methods, MOMENTS) or asks(methods, PERCENTILE)):
            add_powers(sums, population, methods, start, t, count)
        start += count


cdef inline vec rate_ratio(
    Method method, const Sums* sums, const Population* population, double psi, double prior
) noexcept nogil:
    cdef double n = population.size, exponent = signed_shape(population.kind, population.shape)
    if method == ML:
        return splat(n) / sums.t
    if method == LS:
        return sums.qt / sums.tt
    if method == WLS:
        return sums.wqt / sums.wtt
    if method == REGRESSION:
        return n * (sums.qt - population.quantile_mean * sums.t) / (n * sums.tt - sums.t * sums.t)
    if method == MOMENTS:
        return raised(splat(population.moment_norm) / sums.x, exponent)
    if method == PERCENTILE:
        return raised(splat(population.percentile_norm) / sums.px, exponent)

    cdef vec unbiased = splat(n - 1) / sums.t, weight, distance
    if method == UNBIASED:
        return unbiased
    if method == SHRINKAGE_THOMPSON:
        distance = (n - 2) * (unbiased - prior) * (unbiased - prior)
        weight = psi * distance / (distance + unbiased * unbiased)
    else:
        weight = splat(psi if method == SHRINKAGE_CONSTANT else math.exp(-n) / n)
    return weight * unbiased + (1.0 - weight) * prior


cdef inline vec censored_pull(vec hazard, vec* slope) noexcept nogil:
    """The derivative of log(1 - exp(-hazard)) in log hazard, and its own derivative."""
    cdef vec survives, fails = -vexpm1(-hazard, &survives)
    cdef vec pull = where(less(splat(0), fails), hazard * survives / fails, splat(1))
    slope[0] = pull * (1.0 - pull - hazard)
    return pull


cdef vec censored_falling_rate(const Population* population, vec total, vec edge) noexcept nogil:
    """The ML rate when the hidden values have t below `edge`, and the seen ones sum to `total`."""
    cdef double seen = population.observed, hidden = population.size - population.observed
    cdef vec rate, pull, slope
    cdef Root root
    start_root(&root, vlog(splat(seen + hidden) / (total + 0.5 * hidden * edge)))
    while True:
        rate = vexp(root.at)
        pull = censored_pull(rate * edge, &slope)
        if not advance_root(
            &root, seen - rate * total + hidden * pull, hidden * slope - rate * total
        ):
            break
    return vexp(root_found(&root))


cdef vec censored_rate_ratio(const Population* population, const vec* t) noexcept nogil:
    """Maximum likelihood on a stored sample."""
    cdef double hidden = population.size - population.observed
    cdef vec total = splat(0)
    cdef Py_ssize_t i
    t += population.first_observed
    for i in range(population.observed):
        total += t[i]
    if population.kind == FALLING_POWER:
        return censored_falling_rate(population, total, t[0])
    return splat(population.observed) / (total + hidden * t[population.observed - 1])
