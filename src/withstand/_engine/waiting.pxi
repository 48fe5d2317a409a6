# The ends of a group's searches. Few of a vector's lanes need a walk, so those wait until they
# fill a vector of their own.

cdef struct Ends:
    # Rows of theta, then the Outcome, then perhaps the axes of its errors, by parameter and axis.
    vec* rows
    int count
    double** out  # by row


cdef struct Waiting:
    Walk* walk  # its summands pick from `values`
    vec* values
    vec* at
    vec value, outcome
    Py_ssize_t[LANES] columns
    int count


cdef void find_axes(Search* search, const vec* at, vec* axes) noexcept nogil:
    """At the end itself, which is a step past the last point measured."""
    cdef int i, k, size = search.size
    for i in range(size):
        search.trial.at[i] = at[i]
    add_up_terms(search, size)
    cdef bits is_definite = ~cholesky(search.trial.information, size, splat(0))
    for k in range(size):
        for i in range(size):
            search.step[i] = or_nan(is_definite, splat(i == k))
        solve_backward(search.trial.information, search.step, size)
        for i in range(size):
            axes[i * size + k] = search.step[i]
            if search.scales[i] == POSITIVE:
                axes[i * size + k] /= at[i]


cdef void fill_ends(Ends* ends, Search* search, const vec* at, vec outcome) noexcept nogil:
    cdef int i
    for i in range(search.size):
        ends.rows[i] = any_log(at[i]) if search.scales[i] == POSITIVE else at[i]
    ends.rows[search.size] = outcome
    if ends.count > search.size + 1:
        find_axes(search, at, ends.rows + search.size + 1)


cdef inline void move_lane(vec* to, int place, const vec* given, int lane) noexcept nogil:
    (<double*>to)[place] = (<const double*>given)[lane]


cdef void walk_waiting(Waiting* waiting, Ends* ends) noexcept nogil:
    """It writes over the ends that their searches had."""
    cdef Search* search = waiting.walk.search
    cdef Columns first = columns_from(NULL, 0, 1)
    cdef int i, lane
    load_samples(search, &first)
    memcpy(search.best.at, waiting.at, search.size * sizeof(vec))
    search.best.value = waiting.value
    fill_ends(ends, search, search.best.at, walk_lanes(waiting.walk, waiting.outcome))
    for lane in range(waiting.count):
        for i in range(ends.count):
            ends.out[i][waiting.columns[lane]] = get_lane(ends.rows[i], lane)
    waiting.count, waiting.value = 0, splat(NAN)


cdef void wait_for_walks(
    Waiting* queues, Ends* ends, const Search* search, vec outcome, const Forecast* forecast,
    const vec* drawn, Py_ssize_t start, Py_ssize_t end,
) noexcept nogil:
    """Walks from a peak are much the shorter, and have the first queue."""
    cdef vec wanted = where(needs_a_walk(search, outcome), splat(1), splat(0))
    cdef Waiting* waiting
    cdef int lane, place, i, entry
    for lane in range(min(<Py_ssize_t>LANES, end - start)):
        if not get_lane(wanted, lane):
            continue
        waiting = queues + (get_lane(outcome, lane) >= <int>LIMIT)
        place = waiting.count
        for i in range(forecast.count):
            entry = forecast.entries[i]
            move_lane(waiting.values + entry, place, drawn + entry, lane)
        for i in range(search.size):
            move_lane(waiting.at + i, place, search.best.at + i, lane)
        move_lane(&waiting.value, place, &search.best.value, lane)
        move_lane(&waiting.outcome, place, &outcome, lane)
        waiting.columns[place], waiting.count = start + lane, place + 1
        if waiting.count == LANES:
            walk_waiting(waiting, ends)


cdef Waiting* new_queues(
    terms, scales, goal, vec* values, Py_ssize_t length, Stop stop, Arena arena
) except NULL:
    """`values` has room for two samples of this length."""
    cdef Waiting* queues = <Waiting*>arena.take(2 * sizeof(Waiting))
    cdef Waiting* each
    for index in range(2):
        each = &queues[index]
        each.values, each.at = values + <int>index * length, zeros(len(scales), arena)
        each.value, each.outcome, each.count = splat(NAN), splat(0), 0
        each.walk = new_walk(new_search(
            new_summands(terms, 1, False, each.values, arena), len(terms), scales, 1, goal, stop,
            arena,
        ), arena)
    return queues
