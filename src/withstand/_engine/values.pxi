# A quantity at many fits, with its standard error by the delta method.
#
# Few lanes need more than the first nodes of a traced rule. So a block of columns takes one try at
# a time, and those that it leaves share the vectors of the next. The untraced rule comes last.

cdef enum:
    VALUES_BLOCK = 512


cdef struct Valuer:
    View fits
    const View* axes  # by group, each by parameter and axis
    const int* sizes
    int groups  # or 0, for no error
    double* out
    Py_ssize_t stride
    # These take a batch. The rule may be NULL, and without a mapping the fits are its coordinates.
    const TracedRule* rule
    const Machine* mapping
    const Machine* chain
    # These take a vector, and trace nothing. Only one of the two is there.
    LinkedQuantity* quantity
    Scratch* scratch
    vec* at
    vec* unit
    vec* gradient


cdef vec delta_error(const Valuer* work, const Columns* columns) noexcept nogil:
    """From the gradient."""
    cdef const vec* slope = work.gradient
    cdef vec along, total = splat(1e-300), steepest = splat(1e-300)
    cdef vec* rises = work.unit
    cdef int group, i, k, size, count = 0
    for group in range(work.groups):
        size = work.sizes[group]
        for k in range(size):
            along = splat(0)
            for i in range(size):
                along += slope[i] * row_of(&work.axes[group], columns, i * size + k)
            rises[count + k], steepest = along, vmax(vabs(along), steepest)
        slope += size
        count += size
    # Squares of tiny probabilities would underflow.
    along = inverse(steepest)
    for i in range(count):
        total += (along * rises[i]) * (along * rises[i])
    return steepest * vroot(total)


cdef inline int settle(
    const Valuer* work, const Columns* columns, int lanes, vec value, int64_t* waiting
) noexcept nogil:
    """Writes the values and errors. Lists the columns that are NaN, and returns how many."""
    cdef vec[2] found
    cdef int lane, row, kept = 0
    found[0] = value
    if work.groups:
        found[1] = delta_error(work, columns) + 0.0 * value
    for row in range(2 if work.groups else 1):
        if columns.in_a_run:
            memcpy(work.out + row * work.stride + columns.index[0], found + row, sizeof(vec))
        for lane in range(0 if columns.in_a_run else lanes):
            work.out[row * work.stride + columns.index[lane]] = get_lane(found[row], lane)
    for lane in range(lanes if any_lane(~is_number(value)) else 0):
        waiting[kept] = columns.index[lane]
        kept += math.isnan(get_lane(value, lane)) != 0
    return kept


cdef int try_traced(const Valuer* work, int k, int64_t* waiting, int count) noexcept nogil:
    """The rule's try k, on the columns that are waiting. Returns how many still are."""
    cdef const Machine* finish = work.rule.finish
    cdef vec* at = work.mapping.free if work.mapping else finish.free
    cdef Columns[BATCH] columns
    cdef vec value
    cdef int vector, vectors, i, first = 0, kept = 0, size = work.fits.rows
    while first < count:
        for vector in range(BATCH):
            columns[vector] = columns_from(waiting, first + vector * LANES, count)
            for i in range(size):
                at[i * BATCH + vector] = row_of(&work.fits, &columns[vector], i)
        if work.mapping:
            run_batch(work.mapping, ON_FREE)
            take_outputs(finish.free, work.mapping, 0)
        vectors = min((count - first + LANES - 1) // LANES, <int>BATCH)
        try_nodes(work.rule, k, vectors)
        if work.groups:
            copy_rows(work.chain.free, at, size * BATCH)
            take_outputs(work.chain.free + size * BATCH, finish, 1)
            run_batch(work.chain, ON_FREE)
        for vector in range(vectors):
            for i in range(size if work.groups else 0):
                work.gradient[i] = work.chain.outputs[i][vector]
            value = or_nan(has_passed(work.rule, vector), vmin(finish.outputs[1][vector], splat(1)))
            kept += settle(
                work, &columns[vector], min(count - first, <int>LANES), value, waiting + kept
            )
            first += LANES
    return kept


cdef vec untraced_value(const Valuer* work, const Columns* columns) noexcept nogil:
    """With the gradient, if there is to be an error."""
    cdef int group, i, k, size, place = 0
    gather(work.at, &work.fits, columns, 0, work.fits.rows)
    if not work.groups:
        return value_at(work.quantity, work.at) if work.quantity else evaluate_given(work.scratch)
    for group in range(work.groups):
        size = work.sizes[group]
        for i in range(size):
            # The longest axis, since squares could overflow.
            work.unit[place] = splat(1e-300)
            for k in range(i * size, (i + 1) * size):
                work.unit[place] = vmax(
                    vabs(row_of(&work.axes[group], columns, k)), work.unit[place]
                )
            place += 1
    cdef vec value = value_and_gradient(work.quantity, work.at, work.unit, work.gradient)
    for i in range(place):
        work.gradient[i] /= work.unit[i]
    return value


cdef void value_block(const Valuer* work, Py_ssize_t start, int count) noexcept nogil:
    cdef int64_t[VALUES_BLOCK] waiting
    cdef int64_t[LANES] failed
    cdef Columns columns
    cdef int k, first = 0
    for k in range(count):
        waiting[k] = start + k
    for k in range(work.rule.count if work.rule else 0):
        count = try_traced(work, k, waiting, count)
    while first < count:
        columns = columns_from(waiting, first, count)
        settle(
            work, &columns, min(count - first, <int>LANES), untraced_value(work, &columns), failed
        )
        first += LANES


cdef void value_all(const Valuer* works, int threads, const int* stop) noexcept nogil:
    cdef Py_ssize_t index, count = works.stride, block = VALUES_BLOCK if works.rule else LANES
    for index in prange((count + block - 1) // block, num_threads=threads, schedule="guided"):
        if not is_raised(stop):
            value_block(&works[threadid()], index * block, min(count - index * block, block))


cdef Valuer* new_valuers(
    fits, int size, axes, double[:, ::1] out, int threads, Arena arena
) except NULL:
    """Each group's axes are rows, by parameter and axis."""
    sizes = [round(len(each) ** 0.5) for each in axes]
    if (out.shape[0], sum(sizes)) not in ((1, 0), (2, size)) or threads < 1:
        raise ValueError("the output does not fit the plan")
    cdef Valuer* works = <Valuer*>arena.take(threads * sizeof(Valuer))
    cdef View* views = <View*>arena.take(len(axes) * sizeof(View))
    for group, rows in enumerate(axes):
        views[group] = view_of(rows, sizes[group] ** 2, out.shape[1])
    for thread in range(threads):
        works[thread] = Valuer(
            view_of(fits, size, out.shape[1]), views, arena.copy_ints(sizes), len(sizes),
            &out[0, 0], out.shape[1], NULL, NULL, NULL, NULL, NULL, arena.vectors(size),
            arena.vectors(size), arena.vectors(size),
        )
    return works


def evaluate(Evaluator evaluator, coordinates, double[:, ::1] out, int threads, Stop stop not None):
    """A system's value. The rows of `coordinates` go by coordinate, and then by population."""
    cdef int size = evaluator.system.coordinate_count * evaluator.system.population_count
    cdef Arena arena = Arena()
    cdef Valuer* works = new_valuers(coordinates, size, (), out, threads, arena)
    traced = evaluator.traced(evaluator.tolerance, ())
    for thread in range(threads):
        works[thread].rule = new_traced_rule(traced, arena, BATCH)
        works[thread].scratch = evaluator.workspace(arena, stop)
        works[thread].at = works[thread].scratch.given
    with nogil:
        value_all(works, threads, &stop.flag)


def at_fits(code, theta, axes, double[:, ::1] out, int threads, Stop stop not None):
    """Writes the value and, if there are axes for each group, its standard error."""
    cdef Arena arena = Arena()
    cdef Valuer* works = new_valuers(theta, code.mapping.inputs[2], axes, out, threads, arena)
    cdef Valuer* work
    cdef Evaluator evaluator = code.evaluator
    traced = evaluator and evaluator.traced(evaluator.tolerance, code.moving if axes else ())
    if len(code.fixed):
        raise ValueError("a quantity of theta has no fixed symbols")
    for thread in range(threads):
        work = &works[thread]
        work.quantity = new_quantity(code, 1, 0, stop, arena, False)
        run_scalars(work.quantity.mapping, ON_FIXED)
        work.rule = new_traced_rule(traced, arena, BATCH)
        if traced:
            work.mapping = new_machine(code.mapping, 0, arena, BATCH)
            run_batch(work.mapping, ON_FIXED)
        if traced and axes:
            work.chain = new_machine(code.chain(), 0, arena, BATCH)
            run_batch(work.chain, ON_FIXED)
    with nogil:
        value_all(works, threads, &stop.flag)
