# Reliability with no model: sorted samples are merged, to count the combinations that work.

cdef enum:
    # A tie fails, counts half, or works.
    TIE_RULES = 3


cdef struct Sorted:
    double* x
    double* weight
    Py_ssize_t size


cdef struct Ranks:
    # For each value of one sample: the weight of another's that are under it, and not over it.
    double* under
    double* up_to


cdef struct Counting:
    Sorted strength, stress, upper
    Ranks in_stress, in_upper
    double* placements


cdef void rank_among(const Ranks* ranks, const Sorted* points, const Sorted* other) noexcept nogil:
    cdef Py_ssize_t i, passed = 0
    cdef double under = 0, up_to = 0
    for i in range(points.size):
        if i == 0 or points.x[i] != points.x[i - 1]:
            while passed < other.size and other.x[passed] < points.x[i]:
                up_to += other.weight[passed]
                passed += 1
            under = up_to
            while passed < other.size and other.x[passed] == points.x[i]:
                up_to += other.weight[passed]
                passed += 1
        ranks.under[i], ranks.up_to[i] = under, up_to


cdef inline double weight_below(const Ranks* ranks, Py_ssize_t i, double tie) noexcept nogil:
    return (1 - tie) * ranks.under[i] + tie * ranks.up_to[i]


cdef double variance_of_mean(const double* values, Py_ssize_t size) noexcept nogil:
    cdef double mean = 0, squares = 0
    cdef Py_ssize_t i
    for i in range(size):
        mean += values[i]
    mean /= size
    for i in range(size):
        squares += (values[i] - mean) * (values[i] - mean)
    return squares / size / max(size - 1, 1)


cdef double variance_from(const Counting* counting, const Sorted* load) noexcept nogil:
    """A load's part of it, given the strengths' weights. Its ranks overwrite those in stress."""
    cdef double per_strength = 1.0 / counting.strength.size
    cdef Py_ssize_t i
    rank_among(&counting.in_stress, load, &counting.strength)
    for i in range(load.size):
        counting.placements[i] = weight_below(&counting.in_stress, i, 0.5) * per_strength
    return variance_of_mean(counting.placements, load.size)


cdef void count_column(const Counting* counting, double* out, Py_ssize_t stride) noexcept nogil:
    """Weights are one on entry, so that the counts are exact."""
    cdef const Sorted* strength = &counting.strength
    cdef double stresses = counting.stress.size, uppers = counting.upper.size
    cdef double over, capped, works, fails, variance, pairs = stresses * uppers
    cdef Py_ssize_t i
    cdef int rule
    rank_among(&counting.in_stress, strength, &counting.stress)
    rank_among(&counting.in_upper, strength, &counting.upper)
    for rule in range(TIE_RULES):
        works = fails = 0
        for i in range(strength.size):
            over = weight_below(&counting.in_stress, i, 0.5 * rule)
            capped = weight_below(&counting.in_upper, i, 1 - 0.5 * rule)
            works += over * (uppers - capped)
            fails += (stresses - over) * uppers + over * capped
        out[rule * stride] = works / (pairs * strength.size)
        out[(TIE_RULES + rule) * stride] = fails / (pairs * strength.size)

    # Each value's share of working combinations, its placement, gives the variance (DeLong).
    for i in range(strength.size):
        over = weight_below(&counting.in_stress, i, 0.5) * (1 / stresses)
        capped = weight_below(&counting.in_upper, i, 0.5) * (1 / uppers)
        counting.placements[i] = over * (1 - capped)
        strength.weight[i] = over
    variance = variance_of_mean(counting.placements, strength.size)
    if uppers > 1:
        variance += variance_from(counting, &counting.upper)
    for i in range(strength.size):
        strength.weight[i] = 1 - weight_below(&counting.in_upper, i, 0.5) * (1 / uppers)
    out[2 * TIE_RULES * stride] = variance + variance_from(counting, &counting.stress)


cdef Sorted new_sorted(Py_ssize_t size, Arena arena) except *:
    return Sorted(arena.doubles(size), arena.doubles(size), size)


cdef void load_sorted(const Sorted* sample, const View* view, Py_ssize_t column) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(sample.size):
        sample.x[i], sample.weight[i] = view.at[i * view.by_row + column * view.by_column], 1


def counts(strength, stress, upper, double[:, ::1] out, int threads, Stop stop not None):
    """For each column: the shares that work under each rule for ties, those that fail, and the
    variance of a share."""
    cdef Py_ssize_t column, count = out.shape[1], most = max(map(len, (strength, stress, upper)))
    if out.shape[0] != 2 * TIE_RULES + 1 or threads < 1:
        raise ValueError("the output does not fit the plan")
    cdef View x = view_of(strength, len(strength), count), y = view_of(stress, len(stress), count)
    cdef View z = view_of(upper, len(upper), count)
    cdef Arena arena = Arena()
    cdef Counting* countings = <Counting*>arena.take(threads * sizeof(Counting))
    cdef Counting* each
    for thread in range(threads):
        each = &countings[thread]
        each.strength, each.stress = new_sorted(x.rows, arena), new_sorted(y.rows, arena)
        each.upper, each.placements = new_sorted(z.rows, arena), arena.doubles(most)
        each.in_stress = Ranks(arena.doubles(most), arena.doubles(most))
        each.in_upper = Ranks(arena.doubles(x.rows), arena.doubles(x.rows))
    for column in prange(count, nogil=True, num_threads=threads, schedule="guided"):
        if not is_raised(&stop.flag):
            each = &countings[threadid()]
            load_sorted(&each.strength, &x, column)
            load_sorted(&each.stress, &y, column)
            load_sorted(&each.upper, &z, column)
            count_column(each, &out[0, column], count)
