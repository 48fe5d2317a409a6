# From random numbers to the ends of searches, with samples that never leave the first cache.
# _estimators/one_pass.py plans it.

cdef enum:
    # A forecast costs a pass for each value. Samples with more are near their truth anyway.
    MOST_FORECAST_ENTRIES = 256


cdef struct Drawing:
    Member member
    # By step: one over the units on test, 0 if they start anew, and 1 if its failure gives a row.
    const double* spacing
    const double* carried
    const int* is_kept
    Py_ssize_t steps, unused, rows
    # Past the point `limit`, and past the row `awaited` if that is one, failures are censored.
    bint is_limited
    double limit
    int awaited
    # Its points and then, if it is limited, whether each was seen.
    vec* drawn


cdef struct GroupFit:
    Search* search
    Search* sprinter  # the same without the objective's value, or NULL
    View truths  # in the search's coordinates
    Forecast forecast
    vec* starts  # by vector of the batch, and then by parameter
    Waiting waiting
    Ends ends


cdef struct Pass:
    Drawing* drawings
    GroupFit* groups
    int drawing_count, group_count
    # A batch of vectors, of which the last of a task may use only some.
    int vectors
    bits[BATCH] is_usable
    Sprinter[BATCH] batch
    vec* drawn  # by vector
    vec* waiting
    double* nudges
    Py_ssize_t length, draws  # of a vector's `drawn`, and of a data set's random numbers


cdef void draw_hazards(const Drawing* drawing, Logs* logs, vec* out) noexcept nogil:
    """Without logs they are the typical ones, with every gap at its mean."""
    cdef vec[TILE] means
    cdef const vec* values = means
    cdef const double* spacing = drawing.spacing
    cdef const double* carried = drawing.carried
    cdef const int* is_kept = drawing.is_kept
    cdef vec t = splat(0)
    cdef Py_ssize_t step = 0
    cdef int i, count
    for i in range(0 if logs else TILE):
        means[i] = splat(-1)
    while step < drawing.steps:
        count = min(drawing.steps - step, <Py_ssize_t>TILE)
        if logs:
            values = next_logs(logs, count, &count)
        for i in range(count):
            out[0] = t = carried[step] * t - spacing[step] * values[i]
            out += is_kept[step]
            step += 1
    if logs:
        skip_logs(logs, drawing.unused)


cdef bits draw_sample_of(Drawing* drawing, Logs* logs, vec* x) noexcept nogil:
    """Returns where it has two failures, or is as planned. The rest are left to the stages."""
    cdef vec end = splat(drawing.limit), failures = splat(0), seen
    cdef Py_ssize_t i, rows = drawing.rows
    draw_hazards(drawing, logs, x)
    points_of_draws(&drawing.member, x, rows)
    if not drawing.is_limited:
        return ~no_lanes()
    if drawing.awaited >= 0:
        end = vmax(end, x[drawing.awaited])
    for i in range(rows):
        seen = where(less(end, x[i]), splat(0), splat(1))
        x[i], x[rows + i] = vmin(end, x[i]), seen
        failures += seen
    return less(splat(1.5), failures)


cdef void draw_typical(Pass* work, Drawing* drawing) noexcept nogil:
    cdef double* nudges = work.nudges + (drawing.drawn - work.drawn)
    cdef Py_ssize_t i, rows = drawing.rows
    draw_sample_of(drawing, NULL, drawing.drawn)
    cdef vec low = drawing.drawn[0], high = low
    for i in range(rows):
        low, high = vmin(low, drawing.drawn[i]), vmax(high, drawing.drawn[i])
    for i in range(rows * (1 + drawing.is_limited)):
        nudges[i] = 1e-3 * get_lane(high - low, 0) if i < rows else 1e-2


cdef void load_truths(Pass* work, const Task* task) noexcept nogil:
    cdef Columns truth = columns_from(NULL, task.truth, task.truth + 1)
    cdef GroupFit* group
    cdef int p, entries
    for p in range(work.drawing_count):
        load_truth(&work.drawings[p].member, task, work.drawings[p].rows)
        draw_typical(work, &work.drawings[p])
    for p in range(work.group_count):
        group = &work.groups[p]
        gather(group.forecast.centre, &group.truths, &truth, 0, group.search.size)
        group.forecast.is_made, entries = False, group.forecast.count
        if entries <= MOST_FORECAST_ENTRIES and (
            work.drawings.member.is_of_a_cell or task.run > 2 * entries + 32
        ):
            make_forecast(&group.forecast, group.search, work.drawn, work.nudges)


cdef void start_batch(GroupFit* group, const Pass* work, Sprinter* batch) noexcept nogil:
    cdef const vec* drawn
    cdef vec* starts
    cdef int vector, i, size = group.search.size
    for vector in range(work.vectors):
        drawn, starts = work.drawn + vector * work.length, group.starts + vector * size
        start_at_forecast(&group.forecast, group.search, drawn, starts)
        starts[0] = or_nan(work.is_usable[vector], starts[0])
        batch[vector].outcome, batch[vector].last_gain = splat(<int>STALLED), splat(20)
        if group.sprinter:
            load_drawn(group.sprinter, drawn, vector)
            for i in range(size):
                batch[vector].at[i] = starts[i]


cdef inline void activate(Sprinter* batch, int vectors) noexcept nogil:
    cdef int vector
    for vector in range(BATCH):
        batch[vector].active = ~no_lanes() if vector < vectors else no_lanes()


cdef void fit_drawn(GroupFit* group, Pass* work, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    cdef Search* sprinter = group.sprinter
    cdef Sprinter* batch = work.batch
    cdef Ends* ends = &group.ends
    cdef vec* starts
    cdef vec outcome
    cdef int vector, i
    start_batch(group, work, batch)
    if sprinter:
        activate(batch, work.vectors)
        sprint(sprinter, batch)
    if sprinter and ends.has_axes:
        activate(batch, work.vectors)
        sum_batch(sprinter, batch)
    for vector in range(work.vectors):
        starts, outcome = group.starts + vector * group.search.size, batch[vector].outcome
        if sprinter:
            if ends.has_axes:
                add_up_terms(sprinter, sprinter.size, vector)
            fill_ends(ends, sprinter, batch[vector].at, outcome)
            for i in range(ends.count):
                store(ends.out[i] + start, ends.rows[i], end - start)
        if group.search.goal.walks_from == SMOOTH or any_lane(less(splat(<int>SMOOTH), outcome)):
            wait_for_more(
                &group.waiting, work.drawn + vector * work.length, starts, batch[vector].at,
                outcome, start, end,
            )
        start += LANES


cdef void pass_task(Pass* work, const Source* source, const Task* task) noexcept nogil:
    cdef Py_ssize_t start = task.start
    cdef Logs logs
    cdef int p, vector
    if work.drawings.member.loaded != task.truth:
        load_truths(work, task)
    while start < task.end and not is_raised(work.groups.search.stop):
        work.vectors = min((task.end - start + LANES - 1) // LANES, <Py_ssize_t>BATCH)
        for vector in range(work.vectors):
            open_logs(&logs, source, start + vector * LANES, task.end, 0, work.draws)
            work.is_usable[vector] = ~no_lanes()
            for p in range(work.drawing_count):
                work.is_usable[vector] &= draw_sample_of(
                    &work.drawings[p], &logs, work.drawings[p].drawn + vector * work.length
                )
        for p in range(work.group_count):
            fit_drawn(&work.groups[p], work, start, task.end)
        start += BATCH * LANES


cdef void finish_pass(Pass* work) noexcept nogil:
    cdef int p
    for p in range(work.group_count):
        finish_waiting(&work.groups[p].waiting)


cdef int fill_drawing(Drawing* drawing, plan, Arena arena) except -1:
    drawing.spacing = arena.copy_doubles(plan.spacing)
    drawing.carried = arena.copy_doubles(plan.carried)
    drawing.is_kept = arena.copy_ints(plan.is_kept)
    drawing.steps, drawing.unused, drawing.rows = len(plan.spacing), plan.unused, plan.rows
    drawing.is_limited, drawing.awaited = plan.limit is not None, plan.awaited
    drawing.limit = plan.limit if drawing.is_limited else INFINITY
    if not drawing.is_kept[drawing.steps - 1] or drawing.awaited >= drawing.rows:
        raise ValueError("the draws do not fit the plan")
    return 0


cdef int fill_group(
    GroupFit* group, plan, Pass* work, Py_ssize_t truths, Py_ssize_t count, Stop stop, Arena arena
) except -1:
    terms, slopes, scales, goal, entries, starts, rows = plan
    cdef int i, size = len(scales), length = len(rows)
    cdef double[::1] row
    group.ends = Ends(
        arena.vectors(length), length, length > size + 1,
        <double**>arena.take(length * sizeof(double*)),
    )
    for i, row in enumerate(rows):
        if length not in (size + 1, size + 1 + size * size) or row.shape[0] != count:
            raise ValueError("the output does not fit the plan")
        group.ends.out[i] = &row[0]
    group.search = new_search(
        new_summands(terms, 1, False, work.drawn, arena), len(terms), scales, 1, goal, stop, arena
    )
    group.sprinter = NULL
    if slopes and size <= LARGEST_SPRINT:
        group.sprinter = new_search(
            new_summands(slopes, 1, False, work.drawn, arena, BATCH), len(slopes), scales, 1, goal,
            stop, arena,
        )
        load_stored(group.sprinter)
    group.starts = arena.vectors(BATCH * size)
    group.truths, group.forecast = view_of(starts, size, truths), new_forecast(entries, size, arena)
    group.waiting.forecast, group.waiting.ends = &group.forecast, &group.ends
    return fill_queues(&group.waiting, terms, scales, goal, work.waiting, work.length, stop, arena)


cdef Pass* new_pass(
    drawings, members, groups, Py_ssize_t truths, Py_ssize_t count, Stop stop, Arena arena
) except NULL:
    cdef Pass* work = <Pass*>arena.take(sizeof(Pass))
    work.length = sum([each.length for each in drawings])
    work.drawn, work.nudges = arena.vectors(BATCH * work.length), arena.doubles(work.length)
    memset(work.batch, 0, sizeof(work.batch))
    work.drawing_count, work.group_count = len(drawings), len(groups)
    work.waiting = zeros(<int>QUEUES * work.length, arena)
    work.drawings = <Drawing*>arena.take(len(drawings) * sizeof(Drawing))
    work.groups = <GroupFit*>arena.take(len(groups) * sizeof(GroupFit))
    for index, plan in enumerate(drawings):
        fill_member(&work.drawings[index].member, members[index], truths, arena)
        fill_drawing(&work.drawings[index], plan, arena)
        work.drawings[index].drawn = work.drawn + <Py_ssize_t>plan.first
    # Nothing follows the last sample, so the numbers that it does not use need not be made.
    work.drawings[work.drawing_count - 1].unused = work.draws = 0
    for p in range(work.drawing_count):
        work.draws += work.drawings[p].steps + work.drawings[p].unused
    for index, plan in enumerate(groups):
        fill_group(&work.groups[index], plan, work, truths, count, stop, arena)
    return work


def one_pass(
    key, numbers, uniforms, runs, drawings, members, groups, int threads, Stop stop not None
):
    """Each truth serves a run of the data sets. A group's plan ends with the rows of its Ends."""
    if threads < 1:
        raise ValueError("the output does not fit the plan")
    cdef Arena arena = Arena()
    cdef Pass** passes = <Pass**>arena.take(threads * sizeof(Pass*))
    for thread in range(threads):
        passes[thread] = new_pass(drawings, members, groups, len(runs), len(numbers), stop, arena)
    cdef Source source = source_of(key, numbers, uniforms, passes[0].draws)
    cdef Task* tasks
    cdef Py_ssize_t task, count = make_tasks(&tasks, runs, len(numbers), passes[0].draws, arena)
    for task in prange(count, nogil=True, num_threads=threads, schedule="guided"):
        if not is_raised(&stop.flag):
            pass_task(passes[threadid()], &source, &tasks[task])
    for task in prange(threads, nogil=True, num_threads=threads):
        finish_pass(passes[task])
