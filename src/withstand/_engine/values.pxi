# A quantity at many fits, with its standard error by the delta method.
#
# Few lanes need more than the first nodes of a traced rule. So a block of columns takes one effort
# at a time, and those that it leaves share the vectors of the next.

cdef enum:
    VALUES_BLOCK = 512


cdef struct Valuer:
    LinkedQuantity* quantity  # or NULL, if the fits are the system's own coordinates
    Scratch* scratch  # the system's, if there is one
    vec* at
    vec* unit
    vec* gradient
    vec* axes  # group after group, each by parameter and axis
    const View* given_axes  # by group
    const int* sizes
    int groups


cdef vec delta_error(Valuer* work, vec* value) noexcept nogil:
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


cdef inline void value_columns(
    Valuer* work, const View* fits, const Columns* columns, vec* found
) noexcept nogil:
    cdef vec* axes = work.axes
    cdef int group
    gather(work.at, fits, columns, 0, fits.rows)
    if work.groups:
        for group in range(work.groups):
            gather(axes, &work.given_axes[group], columns, 0, work.given_axes[group].rows)
            axes += work.given_axes[group].rows
        found[1] = delta_error(work, found)
    else:
        found[0] = value_at(work.quantity, work.at) if work.quantity else evaluate_given(work.scratch)


cdef inline int efforts_of(const Valuer* work) noexcept nogil:
    return 1 + work.scratch.traced.count if work.scratch and work.scratch.traced else 1


cdef void value_block(
    Valuer* work, const View* fits, Py_ssize_t start, int left, double* out,
    Py_ssize_t stride,
) noexcept nogil:
    cdef int64_t[VALUES_BLOCK] waiting
    cdef vec[2] found
    cdef Columns columns
    cdef int effort, first, lane, row, kept, rows = 2 if work.groups else 1
    for first in range(left):
        waiting[first] = start + first
    for effort in range(efforts_of(work)):
        if work.scratch:
            work.scratch.effort = effort
        first = kept = 0
        while first < left:
            columns = columns_from(waiting, first, left)
            value_columns(work, fits, &columns, found)
            for lane in range(min(left - first, <int>LANES)):
                for row in range(rows):
                    out[row * stride + columns.index[lane]] = (<double*>&found[row])[lane]
                waiting[kept] = columns.index[lane]
                kept += math.isnan((<double*>found)[lane]) != 0
            first += LANES
        left = kept


cdef int value_all(
    Valuer* works, View fits, double[:, ::1] out, int threads, Stop stop
) except -1:
    cdef Py_ssize_t index, count = out.shape[1]
    cdef Py_ssize_t block = VALUES_BLOCK if efforts_of(works) > 1 else LANES
    for index in prange(
        (count + block - 1) // block, nogil=True, num_threads=threads, schedule="guided"
    ):
        if not is_raised(&stop.flag):
            value_block(
                &works[threadid()], &fits, index * block, min(count - index * block, block),
                &out[0, 0], count,
            )
    return 0


def evaluate(Evaluator evaluator, coordinates, double[:, ::1] out, int threads, Stop stop not None):
    """A system's value. The rows of `coordinates` go by coordinate, and then by population."""
    cdef int size = evaluator.system.coordinate_count * evaluator.system.population_count
    if out.shape[0] != 1 or threads < 1:
        raise ValueError("the output does not fit the plan")
    cdef Arena arena = Arena()
    cdef Scratch** scratch = evaluator.workspaces(arena, threads, stop, False)
    cdef Valuer* works = <Valuer*>arena.take(threads * sizeof(Valuer))
    for thread in range(threads):
        works[thread].quantity, works[thread].groups = NULL, 0
        works[thread].scratch, works[thread].at = scratch[thread], scratch[thread].given
    value_all(works, view_of(coordinates, size, out.shape[1]), out, threads, stop)


def at_fits(code, theta, axes, double[:, ::1] out, int threads, Stop stop not None):
    """Writes the value and, if there are axes for each group, its standard error."""
    sizes, blocks = [len(each) for each in axes], [each.reshape(-1, each.shape[2]) for each in axes]
    cdef int size = code.mapping.inputs[2], entries = sum([each * each for each in sizes])
    if (out.shape[0], sum(sizes)) not in ((1, 0), (2, size)) or threads < 1:
        raise ValueError("the output does not fit the plan")
    cdef Arena arena = Arena()
    cdef Valuer* works = <Valuer*>arena.take(threads * sizeof(Valuer))
    cdef Columns first = columns_from(NULL, 0, 1)
    cdef LinkedQuantity* quantity
    cdef View* views = <View*>arena.take(len(axes) * sizeof(View))
    for group, block in enumerate(blocks):
        views[group] = view_of(block, sizes[group] ** 2, out.shape[1])
    for thread in range(threads):
        quantity = new_quantity(code, 1, 0, stop, arena)
        load_quantity(quantity, &first)
        works[thread] = Valuer(
            quantity, NULL, arena.vectors(size), arena.vectors(size), arena.vectors(size),
            arena.vectors(entries), views, arena.copy_ints(sizes), len(sizes),
        )
        if quantity.scratch:
            works[thread].scratch = quantity.scratch.moved
    value_all(works, view_of(theta, size, out.shape[1]), out, threads, stop)
