# The stage that climbs from given starts, and walks on where its goal asks for that.

cdef inline vec first_climb(Search* search) noexcept nogil:
    return climb_lanes(search, search.goal.ridge_gain > 0)


cdef void climb_task(
    Walk* walk, Log* log, const View* starts, const int64_t* which, bint is_folded,
    Py_ssize_t start, double* out, Py_ssize_t count,
) noexcept nogil:
    cdef Search* search = walk.search
    if not resumes(search, log):
        return
    cdef Columns data = task_columns(which, start, count, is_folded)
    cdef Columns own = task_columns(NULL, start, count, is_folded)
    cdef Py_ssize_t left = 1 if is_folded else count - start
    cdef int i, size = search.size
    load_samples(search, &data)
    gather(search.starts, starts, &own, 0, starts.rows)
    store(out + (size + 1) * count + start, walk_lanes(walk, first_climb(search)), left)
    store(out + size * count + start, search.best.value, left)
    for i in range(size):
        store(out + i * count + start, search.best.at[i], left)


def climb(
    terms, scales, starts, const int64_t[::1] which, Py_ssize_t columns, bint is_folded, goal,
    double[:, ::1] out, Dialogue dialogue, int threads, Stop stop not None,
):
    """From the best of each column's starts. Writes the parameters, the value and the Outcome.

    A dialogue takes the place of the terms, and `out` is complete once that has no question left.
    """
    cdef Py_ssize_t task, count = which.shape[0], width = 1 if is_folded else LANES
    cdef int thread, size = len(scales)
    cdef View given = view_of(starts, len(starts), count)
    if (out.shape[0], out.shape[1]) != (size + 2, count) or given.rows % size or threads < 1:
        raise ValueError("the output does not fit the plan")
    cdef Log* logs = logs_of(dialogue, size, count, is_folded)
    cdef Arena arena = Arena()
    cdef Walk** walks = <Walk**>arena.take(threads * sizeof(Walk*))
    for thread in range(threads):
        walks[thread] = new_walk(new_search(
            new_summands(terms, columns, is_folded, NULL, arena), len(terms), scales,
            given.rows // size, goal, stop, arena,
        ), arena)
    for task in prange(
        (count + width - 1) // width, nogil=True, num_threads=threads, schedule="dynamic"
    ):
        if not is_raised(&stop.flag):
            climb_task(
                walks[threadid()], logs + task if logs else NULL, &given, &which[0], is_folded,
                task * width, &out[0, 0], count,
            )
