# A population, and the tables that all its replications share.
#
# Samples are drawn as standard exponentials t = rate * T(x), in rising order of t. Plotting
# positions and weights are symmetric, so one table serves rising and falling families alike.

# The order of these enums is that of the tuples in _runtime/encoding.py.
cdef enum Kind:
    RISING_POWER, FALLING_POWER, CHEN

cdef enum Shapes:
    KNOWN, COMMON, SEPARATE

cdef enum Method:
    ML, UNBIASED, SHRINKAGE_CONSTANT, SHRINKAGE_SIZE, SHRINKAGE_THOMPSON
    LS, WLS, REGRESSION, MOMENTS, PERCENTILE


cdef struct Population:
    Kind kind
    double shape, log_rate
    # Censoring hides the largest x: the end of the sample in t, or its start if T falls.
    Py_ssize_t size, observed, first_observed
    double* spacing
    double* quantile
    double* weight
    double* percentile_weight
    double* log_quantile  # centred over the observed values
    double quantile_mean, log_quantile_mean, percentile_norm, moment_norm
    double chen_unit  # 1 / x^shape at t = 1


cdef inline bint asks(int methods, Method method) noexcept nogil:
    return methods >> <int>method & 1


cdef inline bint needs_order(int methods) noexcept nogil:
    return methods >> <int>LS != 0


cdef inline bint looks_at_x(int methods) noexcept nogil:
    return asks(methods, MOMENTS) or asks(methods, PERCENTILE)


cdef inline double signed_shape(Kind kind, double shape) noexcept nogil:
    return -shape if kind == FALLING_POWER else shape


cdef int tabulate(
    Population* population, int methods, Shapes shapes, double offset, Arena arena
) except -1:
    """Fill in the tables that the methods need. P = (i - offset) / (n + 1 - 2 offset)."""
    cdef Py_ssize_t i, n = population.size
    cdef double power = 1 / signed_shape(population.kind, population.shape)
    population.weight = population.percentile_weight = NULL
    if shapes == KNOWN and not needs_order(methods):
        return 0

    population.spacing = arena.doubles(n)
    population.quantile = arena.doubles(n)
    population.quantile_mean = 0
    for i in range(n):
        population.spacing[i] = 1.0 / (n - i)
        population.quantile[i] = math.log1p((i + 1 - offset) / (n - i - offset))
        population.quantile_mean += population.quantile[i] / n

    if shapes != KNOWN:
        return tabulate_log_quantiles(population, arena)
    if asks(methods, WLS):
        # The factor (n + 1)^2 (n + 2) of the papers' weights cancels.
        population.weight = arena.doubles(n)
        for i in range(n):
            population.weight[i] = population.spacing[i] / (i + 1)
    if asks(methods, MOMENTS):
        population.moment_norm = n * math.tgamma(1 + power)
    if looks_at_x(methods):
        population.percentile_weight = arena.doubles(n)
        population.percentile_norm = 0
        for i in range(n):
            population.percentile_weight[i] = math.pow(population.quantile[i], power)
            population.percentile_norm += math.pow(population.percentile_weight[i], 2)
    return 0


cdef int tabulate_log_quantiles(Population* population, Arena arena) except -1:
    cdef Py_ssize_t i, count = population.observed
    population.log_quantile = arena.doubles(count)
    population.log_quantile_mean = 0
    for i in range(count):
        population.log_quantile[i] = math.log(population.quantile[population.first_observed + i])
        population.log_quantile_mean += population.log_quantile[i] / count
    for i in range(count):
        population.log_quantile[i] -= population.log_quantile_mean
    return 0
