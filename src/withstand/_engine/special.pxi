# The functions of _formulas/functions.py, on vectors.

cdef double LOG_ROOT_TWO_PI = 0.9189385332046728
cdef double ROOT_TWO_PI_INVERSE = 0.3989422804014327

cdef enum:
    # The rows that an instruction takes at a time: few enough to stay in the first cache.
    ROWS = 32
    MOST_GAMMA_TERMS = 400
    MOST_BETA_TERMS = 1000


cdef inline vec any_log1p(vec x) noexcept nogil:
    """The second term restores what rounding took from 1 + x."""
    cdef vec small = vmin(x, splat(1))
    return any_log(1.0 + x) + (small - ((1.0 + small) - 1.0))


cdef inline vec expm1(vec a) noexcept nogil:
    cdef vec _
    return vexpm1(a, &_)


cdef inline vec odds(vec a) noexcept nogil:
    cdef vec small, rest = 0.0 - vexpm1(vmin(a, splat(0)), &small)
    return small / rest


cdef inline vec log1mexp(vec a) noexcept nogil:
    return -any_log1p(odds(a))


cdef inline vec softplus_of(vec a, vec exp_a) noexcept nogil:
    """Where the exponential has stopped growing, `a` is the larger."""
    return vmax(a, any_log1p(exp_a))


cdef inline vec log_expm1(vec a) noexcept nogil:
    a = vmax(a, splat(0))
    cdef vec near = vmin(a, splat(40))
    return any_log(expm1(near)) + (a - near)


cdef inline vec tail_factor(vec z) noexcept nogil:
    return normal_tail_factor(vmin(vabs(z), splat(1e150)))


cdef void log_ndtr(vec* out, const vec* z, int count) noexcept nogil:
    """In short loops, as the whole chain is longer than a processor looks ahead."""
    cdef vec[ROWS] factor, term
    cdef vec tail, rest
    cdef bits lower
    cdef int i
    map_rows(factor, tail_factor, z, count)
    for i in range(count):
        term[i] = -0.5 * z[i] * z[i]
    exp_rows(term, term, count)
    for i in range(count):
        tail, lower = factor[i] * term[i], less(z[i], splat(0))
        rest = 1.0 - tail
        factor[i] = where(lower, factor[i], rest)
        term[i] = where(lower, -0.5 * z[i] * z[i], (1.0 - rest) - tail)
    log_rows(factor, factor, count)
    for i in range(count):
        out[i] = factor[i] + term[i]


cdef vec ndtri_exp(vec a) noexcept nogil:
    """Halley's method on the smaller tail, from Hastings's approximation."""
    cdef bits lower = less(a, splat(-0.6931471805599453))
    cdef vec target = vmax(where(lower, a, log1mexp(a)), splat(-1e6)), s = vroot(-2.0 * target)
    cdef vec found, hazard, step, z = (2.515517 + s * (0.802853 + s * 0.010328)) / (
        1.0 + s * (1.432788 + s * (0.189269 + s * 0.001308))
    ) - s
    cdef int _
    for _ in range(2):
        log_ndtr(&found, &z, 1)
        hazard = vexp(-0.5 * z * z - LOG_ROOT_TWO_PI - found)
        step = target - found
        z += step / (hazard - 0.5 * step * (z + hazard))
    return where(lower, z, -z)


cdef vec stirling(vec a, int order) noexcept nogil:
    """a log a - a - log Gamma(a), or a derivative. A small a is first raised by 12."""
    cdef bits small = less(a, splat(12))
    cdef vec b = where(small, a + 12.0, a), r = inverse(b), q = r * r, series
    cdef vec steps = splat(1), top = splat(0), factor
    cdef int i
    # The sums of 1 / (a + i) and of its square are kept as fractions, to spare divisions.
    for i in range(12 if any_lane(small) else 0):
        factor = (a + <double>i) * (a + <double>i if order == 2 else splat(1))
        top, steps = top * factor + steps, steps * factor
    if order:
        steps = top / steps
    if order == 0:
        series = 0.5 * any_log(b) - LOG_ROOT_TWO_PI - r * (1 / 12.0 - q * (1 / 360.0 - q * (
            1 / 1260.0 - q * (1 / 1680.0 - q * (1 / 1188.0 - q * (691 / 360360.0)))
        )))
        steps = a * any_log(a) - b * any_log(b) + 12.0 + any_log(steps)
    elif order == 1:
        series = 0.5 * r + q * (1 / 12.0 - q * (1 / 120.0 - q * (
            1 / 252.0 - q * (1 / 240.0 - q * (1 / 132.0 - q * (691 / 32760.0)))
        )))
        steps += any_log(a * r)
    else:
        series = -q * (0.5 + r * (1 / 6.0 - q * (1 / 30.0 - q * (
            1 / 42.0 - q * (1 / 30.0 - q * (5 / 66.0 - q * (691 / 2730.0)))
        ))))
        steps = inverse(a) - r - steps
    return series + where(small, steps, splat(0))


cdef void gamma_log_tail(
    vec* out, vec log_shape, const vec* u, int count, bint upper
) noexcept nogil:
    """At u = log(x / mean). Temme's expansion serves near the mean of a large shape."""
    cdef vec a = vexp(log_shape), root = vroot(a), per_shape = inverse(a), series, _
    cdef vec[ROWS] drop, eta, smaller
    cdef vec[GAMMA_TERMS] terms
    cdef bits[ROWS] is_near, is_lower
    cdef bits any_near = no_lanes(), any_far = no_lanes()
    cdef int i, j
    for i in range(count):
        drop[i] = vmax(vexpm1(u[i], &_) - u[i], splat(1e-300))
        is_near[i] = less(splat(20), a) & less(drop[i], splat(0.5))
        any_near |= is_near[i]
        any_far |= ~is_near[i]
    if any_lane(any_far):
        gamma_by_terms(smaller, is_lower, is_near, a, u, count)
    for j in range(GAMMA_TERMS if any_lane(any_near) else 0):
        terms[j] = gamma_tail_term(j, per_shape)
    for i in range(count if any_lane(any_near) else 0):
        is_lower[i] = (is_near[i] & less(u[i], splat(0))) | (~is_near[i] & is_lower[i])
        eta[i] = vroot(2.0 * drop[i])
        series = splat(0)
        for j in range(GAMMA_TERMS):
            series = series * where(is_lower[i], -eta[i], eta[i]) + terms[j]
        series *= where(is_lower[i], splat(-ROOT_TWO_PI_INVERSE), splat(ROOT_TWO_PI_INVERSE)) / root
        series = log_unchecked(normal_tail_factor(eta[i] * root) + series)
        smaller[i] = where(is_near[i], series, smaller[i])
    for i in range(count):
        series = smaller[i] - a * drop[i]
        out[i] = where(~is_lower[i] if upper else is_lower[i], series, log1mexp(series))


cdef void gamma_by_terms(
    vec* out, bits* is_lower, const bits* skipped, vec a, const vec* u, int count
) noexcept nogil:
    """The lower tail's series, or the upper's continued fraction by Steed's method, as the log of
    the tail over exp(-a (e^u - 1 - u)). A lane adds nothing more once it has settled."""
    cdef vec split = a + 1.0 + vroot(a), front = stirling(a, 0), per_step, part, ratio
    cdef vec[ROWS] x, term, share
    cdef int[ROWS] moving
    cdef int i, j, k, left = count, kept
    for i in range(count):
        x[i] = a * vexp(u[i])
        is_lower[i] = less(x[i], split)
        moving[i] = i
        out[i] = share[i] = inverse(where(is_lower[i], a, x[i] + 1.0 - a))
        term[i] = where(skipped[i], splat(0), out[i])
    for k in range(1, MOST_GAMMA_TERMS):
        per_step, kept = inverse(a + <double>k), 0
        for j in range(left):
            i = moving[kept] = moving[j]
            ratio = x[i] * per_step
            if any_lane(~is_lower[i]):
                part = <double>k * (<double>k - a) * share[i]
                share[i] = inverse(x[i] + (2.0 * k + 1) - a - part)
                ratio = where(is_lower[i], ratio, part * share[i])
            term[i] = where(less(1e-17 * out[i], vabs(term[i])), term[i] * ratio, splat(0))
            out[i] += term[i]
            kept += any_lane(less(splat(0), vabs(term[i])))
        left = kept
        if not left:
            break
    for i in range(count):
        out[i] = front + any_log(out[i])


cdef void beta_log_cdf(
    vec* out, vec log_a, vec log_b, const vec* log_odds, int count
) noexcept nogil:
    """By the continued fraction (DLMF 8.17.22) of the tail on the side of the mean that x is on.
    A lane changes no more once it has settled, and is NaN if it never does."""
    cdef vec a = vexp(log_a), b = vexp(log_b), split = any_log((a + 1.0) / (b + 1.0))
    cdef vec scale = stirling(a, 0) + stirling(b, 0) - stirling(a + b, 0)
    cdef vec[ROWS] x, front, total, term, share
    cdef bits[ROWS] is_lower
    cdef vec lower, upper, part, odds_of_x
    cdef int[ROWS] moving
    cdef int i, j, k, left = count, kept
    scale += a * any_log1p(b / a) + b * any_log1p(a / b)
    for i in range(count):
        is_lower[i] = less(log_odds[i], split)
        part = where(is_lower[i], log_odds[i], -log_odds[i])
        odds_of_x = vexp(part)
        x[i] = vshare(odds_of_x)
        front[i] = scale + where(is_lower[i], a * part - log_a, b * part - log_b) - (
            (a + b) * softplus_of(part, odds_of_x)
        )
        total[i] = term[i] = share[i] = splat(1)
        moving[i] = i
    for k in range(1, MOST_BETA_TERMS):
        lower, upper, kept = beta_numerator(a, b, k), beta_numerator(b, a, k), 0
        for j in range(left):
            i = moving[kept] = moving[j]
            part = where(is_lower[i], lower, upper) * x[i] * share[i]
            share[i] = inverse(1.0 + part)
            term[i] *= -part * share[i]
            total[i] += term[i]
            # Even terms can be tiny long before the end.
            if k & 1:
                term[i] = where(less(1e-16 * total[i], vabs(term[i])), term[i], splat(0))
            kept += any_lane(less(splat(0), vabs(term[i])))
        left = kept
        if not left:
            break
    for i in range(count):
        part = or_nan(~less(splat(0), vabs(term[i])), front[i] + any_log(total[i]))
        out[i] = where(is_lower[i], part, log1mexp(part))


cdef inline vec beta_numerator(vec a, vec b, int k) noexcept nogil:
    cdef double m = k >> 1
    cdef vec top = -(a + m) * (a + b + m) if k & 1 else m * (b - m)
    return top / ((a + (k - 1.0)) * (a + <double>k))
