# A quantity at each fit, with its standard error by the delta method.

cdef struct Delta:
    LinkedQuantity* quantity
    vec* at
    vec* unit
    vec* gradient
    vec* axes  # group after group, each by parameter and axis
    const int* sizes
    int groups


cdef vec delta_error(Delta* work, vec* value) noexcept nogil:
    cdef const vec* axes = work.axes
    cdef vec* slope = work.gradient
    cdef vec along, total = splat(0), steepest = splat(1e-300)
    cdef int group, i, k, size, count = 0
    for group in range(work.groups):
        size = work.sizes[group]
        for i in range(size):
            # The largest, since squares could overflow.
            along = splat(1e-300)
            for k in range(size):
                along = vmax(vabs(axes[i * size + k]), along)
            work.unit[count + i] = along
        axes += size * size
        count += size
    value[0] = value_and_gradient(work.quantity, work.at, work.unit, slope)
    for i in range(count):
        steepest = vmax(vabs(slope[i]), steepest)
    # Squares of tiny probabilities would underflow.
    for i in range(count):
        slope[i] = slope[i] / steepest / work.unit[i]
    axes = work.axes
    for group in range(work.groups):
        size = work.sizes[group]
        for k in range(size):
            along = splat(0)
            for i in range(size):
                along += slope[i] * axes[i * size + k]
            total += along * along
        axes += size * size
        slope += size
    return steepest * vroot(total + 1e-300)


cdef void delta_task(
    Delta* work, const View* fits, const View* axes, Py_ssize_t start, double* out, Py_ssize_t count
) noexcept nogil:
    cdef Columns own = columns_from(NULL, start, count)
    cdef vec value
    gather(work.at, fits, &own, 0, fits.rows)
    if work.groups:
        gather(work.axes, axes, &own, 0, axes.rows)
        store(out + count + start, delta_error(work, &value), count - start)
    else:
        value = value_at(work.quantity, work.at)
    store(out + start, value, count - start)


def at_fits(code, theta, sizes, given_axes, double[:, ::1] out, int threads, Stop stop not None):
    """Writes the value and, if there are axes for groups of these sizes, its standard error."""
    cdef Py_ssize_t start, count = out.shape[1]
    cdef int size = code.mapping.inputs[2]
    cdef View fits = view_of(theta, size, count)
    cdef View axes = view_of(given_axes, sum([each * each for each in sizes]), count)
    if (out.shape[0], sum(sizes)) not in ((1, 0), (2, size)) or threads < 1:
        raise ValueError("the output does not fit the plan")
    cdef Arena arena = Arena()
    cdef Delta* works = <Delta*>arena.take(threads * sizeof(Delta))
    cdef Columns first = columns_from(NULL, 0, 1)
    for thread in range(threads):
        works[thread] = Delta(
            new_quantity(code, 1, 0, stop, arena), arena.vectors(size), arena.vectors(size),
            arena.vectors(size), arena.vectors(axes.rows), arena.copy_ints(sizes), len(sizes),
        )
        load_quantity(works[thread].quantity, &first)
    for start in prange(0, count, LANES, nogil=True, num_threads=threads, schedule="guided"):
        if not is_raised(&stop.flag):
            delta_task(&works[threadid()], &fits, &axes, start, &out[0, 0], count)
