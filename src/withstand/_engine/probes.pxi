# Windows on the primitives, for the tests and the benchmarks.

def uniforms(key, uint64_t replication, double[::1] out):
    """The first uniforms of one replication."""
    cdef uint64_t[4] words = key
    cdef Stream stream
    cdef int _
    open_stream(&stream, words, replication, out.shape[0], False)
    for i in range(out.shape[0]):
        out[i] = get_lane(take(&stream, 1, &_)[0], 0)


def elementary(str name, const double[::1] x, double[::1] out):
    """Apply the vector function of this name."""
    cdef int which = (
        "log", "log1p", "exp", "expm1", "root", "inverse_root",
        "short_log", "short_root", "short_inverse_root", "short_exp",
    ).index(name)
    cdef Py_ssize_t start, count = min(x.shape[0], out.shape[0])
    cdef vec value, _
    for start in range(0, count, LANES):
        value = load(&x[start], count - start)
        if which < 2:
            value = vlog1p(value) if which else vlog(value)
        elif which < 4:
            value = vexp(value) if which == 2 else vexpm1(value, &_)
        elif which < 6:
            value = vroot(value) if which == 4 else vinverse_root(value)
        elif which == 9:
            short_exp_rows(&value, splat(1), &value, splat(0), 1)
        elif which == 6:
            value = short_log(value)
        else:
            value = short_root(value) if which == 7 else short_inverse_root(value)
        store(&out[start], value, count - start)


def floor(int64_t replications, Py_ssize_t values):
    """Random bits and the five sums alone: what no faster logarithm or root could remove."""
    cdef uint64_t[4] key = [1, 2, 3, 4]
    cdef double[TILE] table
    cdef Population population
    cdef Stream stream
    cdef Sums sums
    cdef vec* tile
    cdef int64_t first
    cdef int _, count
    for count in range(TILE):
        table[count] = 0.5
    population.spacing = population.quantile = population.weight = table
    population.percentile_weight = NULL
    clear(&sums)
    for first in range(0, replications, LANES):
        open_stream(&stream, key, first, values, False)
        for _ in range((values + TILE - 1) // TILE):
            tile = take(&stream, TILE, &count)
            add_values(&sums, &population, 0, tile, NULL, count, NO_X, True)
    return sum_lanes(sums.t + sums.tt + sums.qt + sums.wtt + sums.wqt)


def probe_quantity(
    code, const double[:, ::1] at, const double[:, ::1] unit, double tolerance, double[:, ::1] out
):
    """The value at each column of parameters and, if `out` has room, its gradient."""
    cdef Py_ssize_t i, start, size = at.shape[0], count = at.shape[1]
    cdef Arena arena = Arena()
    cdef Stop stop = Stop()
    cdef LinkedQuantity* quantity = new_quantity(code, count, tolerance, stop, arena)
    cdef vec* point = arena.vectors(3 * size + 1)
    cdef vec* found = point + 2 * size
    cdef Columns columns
    for start in range(0, count, LANES):
        columns = columns_from(NULL, start, count)
        load_quantity(quantity, &columns)
        for i in range(size):
            point[i] = load(&at[i, start], count - start)
            point[size + i] = load(&unit[i, start], count - start)
        if out.shape[0] == 1:
            found[0] = value_at(quantity, point)
        else:
            found[0] = value_and_gradient(quantity, point, point + size, found + 1)
        for i in range(out.shape[0]):
            store(&out[i, start], found[i], count - start)
