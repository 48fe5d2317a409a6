# Windows on the primitives, for the tests and the benchmarks.

def uniforms(key, uint64_t replication, double[::1] out):
    """The first uniforms of one replication."""
    cdef uint64_t[4] words = key
    cdef Stream stream
    cdef vec value
    open_stream(&stream, words, replication)
    for i in range(out.shape[0]):
        draw_uniforms(&stream, &value, 1)
        out[i] = get_lane(value, 0)


def elementary(str name, const double[::1] x, double[::1] out):
    """Apply the vector log, log1p, exp or expm1."""
    cdef int which = ("log", "log1p", "exp", "expm1").index(name)
    cdef Py_ssize_t start, count = min(x.shape[0], out.shape[0])
    cdef vec value, _
    for start in range(0, count, LANES):
        value = load(&x[start], count - start)
        if which < 2:
            value = vlog1p(value) if which else vlog(value)
        else:
            value = vexp(value) if which == 2 else vexpm1(value, &_)
        store(&out[start], value, count - start)


def floor(int64_t replications, Py_ssize_t values):
    """Random bits and the five sums alone: what no faster logarithm or root could remove."""
    cdef uint64_t[4] key = [1, 2, 3, 4]
    cdef double[TILE] table
    cdef vec[TILE] tile
    cdef Population population
    cdef Stream stream
    cdef Sums sums
    cdef int64_t first
    cdef Py_ssize_t start, count
    for start in range(TILE):
        table[start] = 0.5
    population.quantile = population.weight = table
    sums.t = sums.tt = sums.qt = sums.wtt = sums.wqt = sums.x = sums.px = splat(0)
    for first in range(0, replications, LANES):
        open_stream(&stream, key, first)
        for start in range(0, values, TILE):
            count = min(values - start, <Py_ssize_t>TILE)
            draw_uniforms(&stream, tile, count)
            add_tile(&sums, &population, 1 << <int>WLS, 0, tile, count)
    return sum_lanes(sums.t + sums.tt + sums.qt + sums.wtt + sums.wqt)
