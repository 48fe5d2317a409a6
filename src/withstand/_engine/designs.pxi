# Drawing samples of any design and family: hazards from the streams, then values from hazards.

cdef enum:
    COEFFICIENTS = 6


cdef struct Table:
    # _runtime/tables.py makes it.
    View values  # the axis at evenly spaced levels, with a column for each truth
    double first, per_step
    const double* pieces
    double per_piece
    int piece_count


cdef void draw_steps(
    const uint64_t* key, uint64_t first, Py_ssize_t skipped, const double* steps, Py_ssize_t length,
    vec limit, double* out, Py_ssize_t left, Py_ssize_t stride,
) noexcept nogil:
    """_data/designs.py explains the three rows of `steps`."""
    cdef Stream stream
    cdef vec t = splat(0), units = splat(1)
    cdef const vec* logs
    cdef Py_ssize_t row = 0
    cdef int i, count
    open_stream_at(&stream, key, first, skipped, length)
    while row < length:
        logs = take(&stream, length - row, &count)
        for i in range(count):
            if steps[row] > 0:
                t, units = splat(0), splat(steps[row])
            t -= logs[i] / units
            units -= where(
                less(limit, t), splat(steps[2 * length + row]), splat(steps[length + row])
            )
            store(out + row * stride, t, left)
            row += 1


def hazards(
    key, uint64_t first, Py_ssize_t skipped, const double[:, ::1] steps, const double[::1] limits,
    double[:, ::1] out, int threads, Stop stop not None,
):
    """A column for each replication from `first`, on its stream's values after those `skipped`."""
    cdef uint64_t[4] words = key
    cdef Py_ssize_t start, count = out.shape[1], length = out.shape[0]
    if (steps.shape[0], steps.shape[1], limits.shape[0]) != (3, length, count) or threads < 1:
        raise ValueError("the output does not fit the plan")
    for start in prange(0, count, LANES, nogil=True, num_threads=threads, schedule="static"):
        if not is_raised(&stop.flag):
            draw_steps(
                words, first + start, skipped, &steps[0, 0], length,
                load(&limits[start], count - start), &out[0, start], count - start, count,
            )


cdef inline vec interpolated(const Table* table, const Columns* truths, vec level) noexcept nogil:
    """The cubic through the four nearest entries."""
    cdef vec place = vmin(vmax((level - table.first) * table.per_step, splat(1)), splat(
        table.values.rows - 2.000001
    ))
    cdef vec[4] near
    place = where(is_number(place), place, splat(1))
    cdef vec s = place
    cdef const double* entry
    cdef int lane, k, row
    for lane in range(LANES):
        row = <int>get_lane(place, lane)
        (<double*>&s)[lane] -= row
        entry = table.values.at + truths.index[lane] * table.values.by_column
        for k in range(4):
            (<double*>&near[k])[lane] = entry[(row - 1 + k) * table.values.by_row]
    return near[1] + s * (near[2] - near[1]) + s * (s - 1.0) * (1 / 6.0) * (
        (2.0 - s) * (near[0] - 2.0 * near[1] + near[2])
        + (1.0 + s) * (near[1] - 2.0 * near[2] + near[3])
    )


cdef bint look_up_points(const Table* table, const vec* hazard, vec* out, int count) noexcept nogil:
    """Returns whether all were there. The rest are NaN."""
    cdef double* x = <double*>out
    cdef const double* c
    cdef double s
    cdef vec place, check = splat(0)
    cdef int i, piece
    map_rows(out, any_log, hazard, count)
    for i in range(count):
        place = (out[i] - table.first) * table.per_piece
        # The first and the last piece are NaN.
        out[i] = where(less(splat(0), place), vmin(place, splat(table.piece_count - 1)), splat(0))
    for i in range(count * LANES):
        piece = <int>x[i]
        s, c = x[i] - piece - 0.5, table.pieces + COEFFICIENTS * piece
        x[i] = ((((c[0] * s + c[1]) * s + c[2]) * s + c[3]) * s + c[4]) * s + c[5]
    for i in range(count):
        check += out[i]
    return not any_lane(~is_number(check))


cdef void points_of_draws(
    Law* law, const Table* table, const Columns* truths, vec* hazard, int count, bint flip
) noexcept nogil:
    """In place of their hazards."""
    cdef vec[ROWS] found
    cdef const vec* points = found
    cdef int i
    if not (table.pieces and look_up_points(table, hazard, found, count)):
        points = solved_points(law, table, truths, hazard, count, flip)
    for i in range(count):
        hazard[i] = where(is_number(found[i]), found[i], points[i]) if table.pieces else points[i]


cdef const vec* solved_points(
    Law* law, const Table* table, const Columns* truths, vec* hazard, int count, bint flip
) noexcept nogil:
    """The hazards are of the other tail if `flip`. Without a table, the result is on the axis."""
    cdef vec* w = law.place.rows[0]
    cdef int i
    for i in range(count if flip else 0):
        hazard[i] = -log1mexp(-hazard[i])
    if not law.takes_hazards:
        map_rows(hazard, any_log, hazard, count)
    if law.is_closed:
        return points_at(law, hazard, count)
    if not table.values.at:
        axis_at(law, hazard, w, count)
        return w
    for i in range(count):
        w[i] = interpolated(table, truths, hazard[i])
    solve_levels(law, hazard, w, count)
    run_stage(law.place, ON_ROWS, count)
    return law.place.outputs[0]


cdef void quantile_task(
    Law* law, const View* coordinates, const View* hazard, const Table* table, bint flip,
    Py_ssize_t repeat, Py_ssize_t start, double* out, Py_ssize_t count,
) noexcept nogil:
    cdef Columns own = columns_from(NULL, start, count, 1)
    cdef Columns truths = columns_from(NULL, start, count, repeat)
    cdef vec[ROWS] tile
    cdef Py_ssize_t row = 0
    cdef int i, rows
    gather(tile, coordinates, &truths, 0, coordinates.rows)
    set_law(law, tile)
    while row < hazard.rows:
        rows = min(hazard.rows - row, <Py_ssize_t>ROWS)
        gather(tile, hazard, &own, row, rows)
        points_of_draws(law, table, &truths, tile, rows, flip)
        for i in range(rows):
            store(out + (row + i) * count + start, tile[i], count - start)
        row += rows


cdef Table table_of(given, Py_ssize_t truths) except *:
    cdef Table table = Table(View(NULL, 0, 0, 0), given.first, 1 / given.start_step, NULL, 0, 0)
    cdef const double[:, ::1] pieces = given.pieces
    if given.starts is not None:
        table.values = view_of(given.starts, len(given.starts), truths)
    if given.pieces is not None:
        if pieces.shape[1] != COEFFICIENTS or not pieces.shape[0]:
            raise ValueError("the table does not fit the plan")
        table.pieces, table.piece_count = &pieces[0, 0], pieces.shape[0]
        table.per_piece = 1 / given.piece_step
    return table


def quantiles(
    code, coordinates, Py_ssize_t repeat, given, bint flip, table, double[:, ::1] out, int threads,
    Stop stop not None,
):
    """x at each hazard, which is of the other tail if `flip`. Each truth serves `repeat` columns.

    A quantile that has no formula starts from the table. Without starts, it is on the axis.
    """
    cdef Py_ssize_t start, count = out.shape[1], truths = (count + repeat - 1) // repeat
    cdef View own = view_of(coordinates, code.hazard.inputs[1], truths)
    cdef View hazard = view_of(given, out.shape[0], count)
    cdef Table starts = table_of(table, truths)
    if own.rows > ROWS or threads < 1:
        raise ValueError("the parameters do not fit the family")
    cdef Arena arena = Arena()
    cdef Law** laws = <Law**>arena.take(threads * sizeof(Law*))
    for thread in range(threads):
        laws[thread] = <Law*>arena.take(sizeof(Law))
        fill_law(laws[thread], code, arena)
    for start in prange(0, count, LANES, nogil=True, num_threads=threads, schedule="guided"):
        if not is_raised(&stop.flag):
            quantile_task(
                laws[threadid()], &own, &hazard, &starts, flip, repeat, start, &out[0, 0], count
            )
