# Maximum likelihood and rank regression when the shape is estimated too.
#
# A sample is held as z = log x^exponent, less a constant in the power families. The unknown is
# u = log b, where b is the fitted shape over the true one, so that the fitted log x^exponent is
# w = b z. For each b the best rate has a formula, which leaves one equation in u.

# Beyond this a Chen rate is not a usable double, and the fit counts as failed.
cdef double LARGEST_LOG_RATE = 600


cdef struct Sample:
    vec* z  # the observed values
    vec shift, total
    # At the latest b: the best log rate, and its derivative in u.
    vec log_rate, drift


cdef struct Equation:
    vec value, slope


cdef void draw_sample(
    Sample* sample, Stream* stream, const Population* population, vec* buffer
) noexcept nogil:
    cdef Py_ssize_t i, count = population.observed
    cdef vec shift, total = splat(0)
    cdef vec* z = buffer + population.first_observed
    cdef double scale
    draw_sorted(stream, population.spacing, buffer, population.size)
    if population.kind == CHEN:
        scale = math.exp(-population.log_rate)
        shift = splat(0)
        for i in range(count):
            z[i] = vlog1p(scale * z[i])
    else:
        # With the largest z at zero, exp(b z) cannot overflow.
        shift = log_unchecked(z[count - 1])
    for i in range(count):
        z[i] = log_unchecked(z[i]) - shift
        total += z[i]
    sample.z, sample.shift, sample.total = z, shift, total


cdef void add_likelihood(
    Equation* equation, Sample* sample, const Population* population, vec b
) noexcept nogil:
    """Add the first two derivatives in u of the sample's profile log-likelihood."""
    cdef Py_ssize_t i, count = population.observed
    cdef double seen = count, hidden = population.size - count
    cdef const vec* z = sample.z
    # Sums of T and of its derivatives in u, and the derivatives of the sum of log |T'|.
    cdef vec t0 = splat(0), t1 = splat(0), t2 = splat(0)
    cdef vec density1 = seen + b * sample.total, density2 = b * sample.total
    cdef vec w, t, first, second, vw, grown, rate
    if population.kind == CHEN:
        t = first = second = splat(0)
        for i in range(count):
            w = b * z[i]
            vw = vexp(w)
            t = vexpm1(vw, &grown)
            vw *= w
            first = grown * vw
            second = first * (vw + w + 1.0)
            t0 += t
            t1 += first
            t2 += second
            density1 += vw
            density2 += vw * (w + 1.0)
        t0 = or_nan(less(t, splat(1e290)), t0 + hidden * t)
        t1 += hidden * first
        t2 += hidden * second
    else:
        for i in range(count):
            w = b * z[i]
            t = vexp(w)
            first = t * w
            t0 += t
            t1 += first
            t2 += first * w
        t2 += t1
        if population.kind == RISING_POWER:
            t0 += hidden

    cdef vec score = splat(0), score_slope = splat(0), edge = b * z[0]
    if population.kind == FALLING_POWER and hidden:
        t = vexp(edge)
        rate = censored_falling_rate(population, t0, t)
        score = hidden * censored_score(rate * t, &score_slope)
        score_slope *= hidden
    else:
        rate = splat(seen) / t0
    cdef vec cross = score_slope * edge - rate * t1
    sample.log_rate = vlog(rate)
    sample.drift = cross / (rate * t0 - score_slope)
    equation.value += density1 - rate * t1 + score * edge
    equation.slope += (
        density2 - rate * t2 + (score_slope * edge + score) * edge + cross * sample.drift
    )


cdef void add_regression(
    Equation* equation, Sample* sample, const Population* population, vec b
) noexcept nogil:
    """The same for minus half the squared residuals of log q against log T."""
    cdef Py_ssize_t i, count = population.observed
    cdef vec y, w, v, first, second, fails, growth, residual, _
    cdef vec y_sum, first_sum, second_sum, squares, value, slope
    y_sum = first_sum = second_sum = squares = value = slope = splat(0)
    for i in range(count):
        # log T, and its derivatives in u.
        y = first = second = w = b * sample.z[i]
        if population.kind == CHEN:
            v = vmax(vexp(w), splat(1e-300))
            fails = -vexpm1(-v, &_)
            growth = v / fails
            y = w + v - vlog(growth)
            first = w * growth
            second = first * (1.0 + w * (1.0 - growth + v))
        residual = population.log_quantile[i] - y
        y_sum += y
        first_sum += first
        second_sum += second
        squares += first * first
        value += residual * first
        slope += residual * second
    y = y_sum * (1.0 / count)
    sample.log_rate = population.log_quantile_mean - y
    sample.drift = first_sum * (-1.0 / count)
    equation.value += value + y * first_sum
    equation.slope += slope + y * second_sum - squares - first_sum * sample.drift


cdef vec line_slope(
    const Sample* samples, const Population* populations, int count
) noexcept nogil:
    """The b of a straight probability plot: rank regression itself, in the power families."""
    cdef vec covariance = splat(0), variance = splat(0), products, squares, centred, mean
    cdef double relative
    cdef Py_ssize_t i
    cdef int p
    for p in range(count):
        mean = samples[p].total * (1.0 / populations[p].observed)
        products = squares = splat(0)
        for i in range(populations[p].observed):
            centred = samples[p].z[i] - mean
            products += populations[p].log_quantile[i] * centred
            squares += centred * centred
        relative = populations[0].shape / populations[p].shape
        covariance += relative * products
        variance += relative * relative * squares
    return covariance / variance


cdef void fit_shape(
    Method method,
    Sample* samples,
    const Population* populations,
    int count,
    vec* log_rate,
    vec* shape,
    const int* stop,
) noexcept nogil:
    """One shape for `count` samples, and a rate for each."""
    cdef Root root
    cdef Equation equation
    cdef vec b, relative, position
    cdef int p
    cdef bint straight = True
    for p in range(count):
        straight = straight and populations[p].kind != CHEN
    start_root(&root, vlog(line_slope(samples, populations, count)) if straight else splat(0))
    while True:
        equation.value = equation.slope = splat(0)
        b = vexp(root.at)
        for p in range(count):
            relative = b * (populations[0].shape / populations[p].shape)
            if method == ML:
                add_likelihood(&equation, &samples[p], &populations[p], relative)
            else:
                add_regression(&equation, &samples[p], &populations[p], relative)
        # Divided by b, the equation is nearly straight in u.
        if not advance_root(&root, equation.value, equation.slope - equation.value):
            break
        if is_raised(stop):
            break

    b = vexp(root_found(&root))
    for p in range(count):
        shape[p] = b * populations[0].shape
        position = samples[p].log_rate + root.step * samples[p].drift
        if populations[p].kind == CHEN:
            log_rate[p] = or_nan(
                root.settled & less(vabs(position), splat(LARGEST_LOG_RATE)), position
            )
        else:
            relative = b * (populations[0].shape / populations[p].shape)
            log_rate[p] = position + relative * (populations[p].log_rate - samples[p].shift)
