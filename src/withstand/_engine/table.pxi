# Drawing values from hazards. Where quantiles have no cheap formula, a member that is drawn from
# often gets a table of them.
#
# The table goes by the log of the hazard, in even steps. Each step has the quintic through the six
# nearest entries, and a seventh shows its error. A draw with no sound piece is solved for.

cdef enum:
    # Pieces to a unit of log hazard, for a study's own member. The truth of some resamples gets
    # fewer, by how many values it serves. Too few values for the coarsest table are solved for.
    FINE_PIECES = 32
    ROUGH_PIECES = 8
    COARSE_PIECES = 3
    # One value in ten million of a complete sample lies outside these.
    FIRST_LEVEL = -16
    LAST_LEVEL = 3
    MOST_PIECES = FINE_PIECES * (LAST_LEVEL - FIRST_LEVEL)

# Of a draw's log hazard. The first moves estimates by far less than the 1e-9 that a seed fixes.
cdef double FINE_TOLERANCE = 2e-11, ROUGH_TOLERANCE = 1e-7, COARSE_TOLERANCE = 1e-4


cdef struct Member:
    Law law
    View truths  # its coordinates, with a column for each truth
    Py_ssize_t loaded  # which of those the law and the table are for
    bint flip  # whether hazards are of the tail that the law is not written in
    bint is_of_a_cell
    int per_level  # or 0 without a table
    vec* entries
    double* pieces


cdef struct Task:
    # Columns that have one truth, which serves `run` columns in all.
    Py_ssize_t start, end, truth, run


cdef inline void place_draws(Law* law, vec* out, int count) noexcept nogil:
    run_stage(law.place, ON_ROWS, count)
    copy_rows(out, law.place.outputs[0], count)


cdef void solve_draws(Member* member, vec* hazard, int count) noexcept nogil:
    """In place: the points or, if those have no formula, their places on the axis."""
    cdef Law* law = &member.law
    cdef vec[ROWS] levels
    cdef vec* level = law.place.rows[0] if law.is_closed else levels
    cdef int i
    for i in range(count if member.flip else 0):
        hazard[i] = -log1mexp(-hazard[i])
    if law.takes_hazards:
        copy_rows(level, hazard, count)
    else:
        log_rows(level, hazard, count)
    if law.is_closed:
        place_draws(law, hazard, count)
    else:
        axis_at(law, level, hazard, count)


cdef void fit_piece(const double* y, double allowed, double* piece) noexcept nogil:
    """From y[0] to y[1], highest power first, by Gauss's central differences."""
    cdef double[5] bends
    cdef int i
    for i in range(5):
        bends[i] = (y[i - 1] - y[i - 2]) - (y[i - 2] - y[i - 3])
    cdef double first = y[1] - y[0], second = bends[2], third = bends[3] - bends[2]
    cdef double fourth = bends[3] - 2 * bends[2] + bends[1]
    cdef double fifth = bends[4] - 2 * bends[3] + bends[2] - fourth
    cdef double sixth = fifth - fourth + bends[2] - 2 * bends[1] + bends[0]
    piece[0], piece[1] = fifth / 120, fourth / 24
    piece[2], piece[3] = third / 6 - fourth / 12 - fifth / 24, second / 2 - fourth / 24
    piece[4] = first - second / 2 - third / 6 + fourth / 12 + fifth / 30
    # Such a quintic errs by at most a two-hundredth of the sixth difference.
    piece[5] = y[0] if abs(sixth) / 200 <= allowed * abs(first) + 2e-15 * abs(y[0]) else NAN


cdef void fill_table(Member* member, int per_level, double tolerance) noexcept nogil:
    cdef vec* entries = member.entries
    cdef double* y = <double*>entries
    cdef int i, pieces = per_level * (LAST_LEVEL - FIRST_LEVEL), count = (pieces + 6) // LANES + 1
    for i in range(count * LANES):
        y[i] = FIRST_LEVEL + (i - 3.0) / per_level
    exp_rows(entries, entries, count)
    for i in range((count + ROWS - 1) // ROWS):
        solve_draws(member, entries + i * ROWS, min(count - i * ROWS, <int>ROWS))
    for i in range(pieces):
        fit_piece(y + 3 + i, tolerance * per_level, member.pieces + COEFFICIENTS * i)
    # These two stand for all beyond them.
    member.pieces[COEFFICIENTS - 1] = member.pieces[COEFFICIENTS * pieces - 1] = NAN
    member.per_level = per_level


cdef void load_truth(Member* member, const Task* task, Py_ssize_t rows) noexcept nogil:
    """For samples with so many rows."""
    cdef vec[ROWS] coordinates
    cdef int pieces = min(<int>(math.sqrt(task.run * rows) / 5), <int>FINE_PIECES)
    cdef Columns truth = columns_from(NULL, task.truth, task.truth + 1)
    if member.loaded == task.truth:
        return
    gather(coordinates, &member.truths, &truth, 0, member.truths.rows)
    set_law(&member.law, coordinates)
    member.loaded, member.per_level = task.truth, 0
    if member.law.by_density and member.is_of_a_cell:
        fill_table(member, FINE_PIECES, FINE_TOLERANCE)
    elif member.law.by_density and pieces >= COARSE_PIECES:
        fill_table(member, pieces, ROUGH_TOLERANCE if pieces >= ROUGH_PIECES else COARSE_TOLERANCE)


cdef void look_up_draws(Member* member, vec* hazard, int count) noexcept nogil:
    """What `solve_draws` gives."""
    cdef vec[ROWS] found
    cdef bits[ROWS] index
    cdef bits is_found = ~no_lanes()
    cdef const double* pieces = member.pieces
    cdef double per_level = member.per_level
    cdef vec place, last = splat(per_level * (LAST_LEVEL - FIRST_LEVEL) - 0.5)
    cdef int i
    log_rows(found, hazard, count)
    for i in range(count):
        place = (found[i] - <double>FIRST_LEVEL) * per_level
        found[i] = split_place(vmin(vmax(splat(0.5), place), last), index + i)
    for i in range(count):
        found[i] = quintic_at(pieces, index + i, found[i])
        is_found &= is_number(found[i])
    for i in range(count if any_lane(~is_found) else 0):
        if any_lane(~is_number(found[i])):
            solve_draws(member, hazard + i, 1)
            found[i] = where(is_number(found[i]), found[i], hazard[i])
    copy_rows(hazard, found, count)


cdef void points_of_draws(Member* member, vec* hazard, Py_ssize_t rows) noexcept nogil:
    """In place of their hazards."""
    cdef const Machine* place = member.law.place
    cdef int count
    while rows:
        count = min(rows, <Py_ssize_t>ROWS)
        if member.per_level:
            look_up_draws(member, hazard, count)
        else:
            solve_draws(member, hazard, count)
        if not member.law.is_closed and place.outputs[0] != place.rows[0]:
            copy_rows(place.rows[0], hazard, count)
            place_draws(&member.law, hazard, count)
        hazard += count
        rows -= count


cdef int fill_member(Member* member, plan, Py_ssize_t truths, Arena arena) except -1:
    code, coordinates, member.flip, member.is_of_a_cell = plan
    fill_law(&member.law, code, arena)
    member.truths, member.loaded = view_of(coordinates, code.hazard.inputs[1], truths), -1
    member.entries = arena.vectors((MOST_PIECES + 6) // LANES + 1)
    member.pieces = arena.doubles(COEFFICIENTS * MOST_PIECES)
    if member.truths.rows > ROWS:
        raise ValueError("the parameters do not fit the family")
    return 0


cdef Py_ssize_t make_tasks(
    Task** tasks, const int64_t[::1] runs, Py_ssize_t columns, Py_ssize_t rows, Arena arena
) except -1:
    """Each truth serves a run of the columns. Returns how many tasks there are."""
    cdef Py_ssize_t truth, start = 0, end = 0, count = 0
    cdef Py_ssize_t size = BATCH * LANES * max(512 // rows, 1)
    if runs.base.sum() != columns:
        raise ValueError("the runs do not fit the plan")
    tasks[0] = <Task*>arena.take((columns // size + runs.shape[0]) * sizeof(Task))
    for truth in range(runs.shape[0]):
        end += runs[truth]
        while start < end:
            tasks[0][count] = Task(start, min(start + size, end), truth, runs[truth])
            start = tasks[0][count].end
            count += 1
    return count


cdef void quantile_task(
    Member* member, const View* hazards, const Task* task, double* out, Py_ssize_t stride
) noexcept nogil:
    cdef vec[ROWS] tile
    cdef Columns own
    cdef Py_ssize_t row, start = task.start
    cdef int i, rows
    load_truth(member, task, hazards.rows)
    while start < task.end:
        own, row = columns_from(NULL, start, task.end), 0
        while row < hazards.rows:
            rows = min(hazards.rows - row, <Py_ssize_t>ROWS)
            gather(tile, hazards, &own, row, rows)
            points_of_draws(member, tile, rows)
            for i in range(rows):
                store(out + (row + i) * stride + start, tile[i], task.end - start)
            row += rows
        start += LANES


def quantiles(plan, runs, given, double[:, ::1] out, int threads, Stop stop not None):
    """x at each of the hazards `given`. Each of the member's truths serves a run of columns."""
    cdef Py_ssize_t task, columns = out.shape[1]
    cdef View hazards = view_of(given, out.shape[0], columns)
    if threads < 1:
        raise ValueError("the output does not fit the plan")
    cdef Arena arena = Arena()
    cdef Task* tasks
    cdef Py_ssize_t count = make_tasks(&tasks, runs, columns, hazards.rows, arena)
    cdef Member** members = <Member**>arena.take(threads * sizeof(Member*))
    for thread in range(threads):
        members[thread] = <Member*>arena.take(sizeof(Member))
        fill_member(members[thread], plan, len(runs), arena)
    for task in prange(count, nogil=True, num_threads=threads, schedule="guided"):
        if not is_raised(&stop.flag):
            quantile_task(members[threadid()], &hazards, &tasks[task], &out[0, 0], columns)
