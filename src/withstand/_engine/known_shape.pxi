# The estimators of a rate when the shape is known, each as a ratio to the true rate.

cdef struct Sums:
    vec t, tt, qt, wtt, wqt, x, px
    vec last  # the latest order statistic


cdef inline vec raised(vec x, double exponent) noexcept nogil:
    if exponent == 1:
        return x
    if exponent == 2:
        return x * x
    if exponent == -2:
        return inverse(x * x)
    return vexp(exponent * vlog(x))


cdef enum Power:
    NO_X, SQUARE_ROOT, INVERSE_ROOT, ANY_POWER


cdef inline Power power_needed(const Population* population, int methods) noexcept nogil:
    """How to get x from t, if any method looks at it."""
    if not looks_at_x(methods):
        return NO_X
    if population.kind == CHEN or population.shape != 2:
        return ANY_POWER
    return SQUARE_ROOT if population.kind == RISING_POWER else INVERSE_ROOT


cdef inline void add_values(
    Sums* sums, const Population* population, Py_ssize_t start, vec* logs, const vec* small,
    int count, Power power, bint has_weights,
) noexcept nogil:
    """Turn logs of uniforms into order statistics start, start + 1, ..., and add them up.

    With `small`, the stream is a short one. It is one loop so that a root overlaps the logs' series
    and the sums. Other powers get loops of their own.
    """
    cdef const double* spacing = population.spacing + start
    cdef const double* q = population.quantile + start
    cdef const double* w = population.weight
    cdef const double* p = population.percentile_weight
    cdef Sums s = sums[0]
    cdef vec t = s.last, weighted, x
    cdef Py_ssize_t i
    for i in range(count):
        t -= spacing[i] * logs[i]
        if small:
            logs[i + AHEAD] = short_log_of_parts(small[i + AHEAD], logs[i + AHEAD])
        s.t += t
        s.tt += t * t
        s.qt += q[i] * t
        if has_weights:
            weighted = w[start + i] * t
            s.wtt += weighted * t
            s.wqt += weighted * q[i]
        if power == ANY_POWER:
            logs[i] = t
        elif power != NO_X:
            x = short_root(t) if power == SQUARE_ROOT else short_inverse_root(t)
            s.x += x
            s.px += p[start + i] * x
    s.last = t
    sums[0] = s


cdef TIGHT_LOOP add_short_values(
    Sums* sums, const Population* population, Py_ssize_t start, vec* logs, const vec* small,
    int count, Power power,
) noexcept nogil:
    """With constant arguments, each call compiles to a loop of its own."""
    cdef bint has_weights = population.weight != NULL
    if power == NO_X:
        add_values(sums, population, start, logs, small, count, NO_X, has_weights)
    elif power == SQUARE_ROOT and has_weights:
        add_values(sums, population, start, logs, small, count, SQUARE_ROOT, True)
    elif power == SQUARE_ROOT:
        add_values(sums, population, start, logs, small, count, SQUARE_ROOT, False)
    elif power == INVERSE_ROOT:
        add_values(sums, population, start, logs, small, count, INVERSE_ROOT, has_weights)
    else:
        add_values(sums, population, start, logs, small, count, ANY_POWER, has_weights)


cdef void add_powers(
    Sums* sums, const Population* population, Py_ssize_t start, vec* t, int count
) noexcept nogil:
    cdef double power = 1 / signed_shape(population.kind, population.shape)
    cdef vec total = sums.x, weighted = sums.px
    cdef int i
    if power != 1:
        for i in range(count):
            t[i] = power * log_unchecked(t[i])
        exp_rows(t, t, count)
    for i in range(count):
        total += t[i]
        weighted += population.percentile_weight[start + i] * t[i]
    sums.x, sums.px = total, weighted


cdef inline void clear(Sums* sums) noexcept nogil:
    sums.t = sums.tt = sums.qt = sums.wtt = sums.wqt = sums.x = sums.px = sums.last = splat(0)


cdef void draw_sums(
    Sums* sums, Stream* stream, const Population* population, int methods, vec* kept
) noexcept nogil:
    """Draw a sample and feed every estimator in one pass. It is stored only if `kept`."""
    cdef Power power = power_needed(population, methods)
    cdef Py_ssize_t start = 0
    cdef vec* tile
    cdef const vec* small
    cdef int i, count
    clear(sums)
    if not needs_order(methods):
        sums.t = draw_total(stream, population.observed)
        return
    while start < population.size:
        tile = take(stream, population.size - start, &count)
        if stream.is_short:
            small = &stream.small[stream.position - count]
            add_short_values(sums, population, start, tile, small, count, power)
        else:
            add_values(sums, population, start, tile, NULL, count, power, asks(methods, WLS))
        if kept:
            memcpy(kept + start, tile, count * sizeof(vec))
        elif power == ANY_POWER:
            add_powers(sums, population, start, tile, count)
        start += count


cdef inline vec rate_ratio(
    Method method, const Sums* sums, const Population* population, double psi, double prior
) noexcept nogil:
    cdef double n = population.observed, exponent = signed_shape(population.kind, population.shape)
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


cdef inline vec censored_score(vec hazard, vec* slope) noexcept nogil:
    """The derivative of log(1 - exp(-hazard)) in log hazard, and its own derivative."""
    cdef vec survives, fails = -vexpm1(-hazard, &survives)
    cdef vec score = where(less(splat(0), fails), hazard * survives / fails, splat(1))
    slope[0] = score * (1.0 - score - hazard)
    return score


cdef vec censored_falling_rate(const Population* population, vec total, vec edge) noexcept nogil:
    """The ML rate when the hidden values have t below `edge`, and the seen ones sum to `total`."""
    cdef double seen = population.observed, hidden = population.size - population.observed
    cdef vec rate, score, slope
    cdef Root root
    start_root(&root, vlog(splat(seen + hidden) / (total + 0.5 * hidden * edge)))
    while True:
        rate = vexp(root.at)
        score = censored_score(rate * edge, &slope)
        if not advance_root(
            &root, seen - rate * total + hidden * score, hidden * slope - rate * total
        ):
            break
    return vexp(root_found(&root))


cdef vec draw_falling_ratio(Stream* stream, const Population* population) noexcept nogil:
    """Maximum likelihood when the first t are hidden. Each later gap adds its exponential to the
    total."""
    cdef vec edge = splat(0)
    cdef Py_ssize_t i
    for i in range(population.first_observed + 1):
        edge += draw_total(stream, 1) * (1.0 / (population.size - i))
    cdef vec rest = draw_total(stream, population.observed - 1)
    return censored_falling_rate(population, <double>population.observed * edge + rest, edge)
