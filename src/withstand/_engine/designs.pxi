# The random numbers of data sets, and from them the hazards of any design's failures.

cdef struct Source:
    # Each data set has a number. That selects its stream or, if there are `uniforms`, its column.
    uint64_t[4] key
    const int64_t* numbers
    View uniforms


cdef struct Logs:
    # Of the uniforms of one vector of data sets, in order.
    const Source* source
    Columns numbers
    Stream stream
    Py_ssize_t used


cdef Source source_of(key, const int64_t[::1] numbers, uniforms, Py_ssize_t needed) except *:
    cdef Source source
    memset(&source, 0, sizeof(Source))
    source.key, source.numbers = key, &numbers[0]
    if uniforms is not None:
        source.uniforms = view_of(uniforms[:needed], needed, numbers.base.max() + 1)
    return source


cdef void open_logs(
    Logs* logs, const Source* source, Py_ssize_t start, Py_ssize_t end, Py_ssize_t skipped,
    Py_ssize_t total,
) noexcept nogil:
    """For the data sets from `start`: the `total` numbers that follow those skipped."""
    cdef bits numbers = no_lanes()
    cdef int lane
    logs.source, logs.numbers = source, columns_from(source.numbers, start, end)
    for lane in range(LANES):
        (<uint64_t*>&numbers)[lane] = logs.numbers.index[lane]
    open_stream(&logs.stream, source.key, 0, skipped % SEGMENT + total, False)
    logs.stream.counter = (numbers << SEGMENT_BITS) + <uint64_t>(skipped // SEGMENT)
    logs.used = skipped - skipped % SEGMENT
    skip_logs(logs, skipped % SEGMENT)


cdef void skip_logs(Logs* logs, Py_ssize_t left) noexcept nogil:
    logs.used += left
    skip(&logs.stream, 0 if logs.source.uniforms.at else left)


cdef const vec* next_logs(Logs* logs, Py_ssize_t wanted, int* count) noexcept nogil:
    """As many of those wanted as lie side by side."""
    cdef vec* values = logs.stream.tile
    cdef vec* small = logs.stream.small
    cdef Parts parts
    cdef int i, taken = min(wanted, <Py_ssize_t>TILE)
    if logs.source.uniforms.at:
        gather(values, &logs.source.uniforms, &logs.numbers, logs.used, taken)
        log_rows(values, values, taken)
    else:
        values = take(&logs.stream, wanted, &taken)
        for i in range(taken):
            parts = log_parts(values[i])
            values[i], small[i] = parts.coarse, parts.small
        for i in range(taken):
            values[i] = log_of_parts(small[i], values[i])
    logs.used += taken
    count[0] = taken
    return values


cdef void draw_steps(
    const Source* source, Py_ssize_t skipped, const double* steps, Py_ssize_t length,
    const double* limits, Py_ssize_t start, double* out, Py_ssize_t count,
) noexcept nogil:
    """_data/designs.py explains the three rows of `steps`."""
    cdef Logs logs
    cdef vec t = splat(0), units = splat(1), limit = load(limits + start, count - start)
    cdef const vec* values
    cdef Py_ssize_t row = 0
    cdef int i, taken
    open_logs(&logs, source, start, count, skipped, length)
    while row < length:
        values = next_logs(&logs, length - row, &taken)
        for i in range(taken):
            if steps[row] > 0:
                t, units = splat(0), splat(steps[row])
            t -= values[i] / units
            units -= where(
                less(limit, t), splat(steps[2 * length + row]), splat(steps[length + row])
            )
            store(out + row * count + start, t, count - start)
            row += 1


def hazards(
    key, numbers, uniforms, Py_ssize_t skipped, const double[:, ::1] steps,
    const double[::1] limits, double[:, ::1] out, int threads, Stop stop not None,
):
    """A column for each data set, from its random numbers after those `skipped`."""
    cdef Py_ssize_t start, count = out.shape[1], length = out.shape[0]
    shapes = steps.shape[0], steps.shape[1], limits.shape[0], len(numbers)
    if shapes != (3, length, count, count) or threads < 1:
        raise ValueError("the output does not fit the plan")
    cdef Source source = source_of(key, numbers, uniforms, skipped + length)
    for start in prange(0, count, LANES, nogil=True, num_threads=threads, schedule="static"):
        if not is_raised(&stop.flag):
            draw_steps(&source, skipped, &steps[0, 0], length, &limits[0], start, &out[0, 0], count)
