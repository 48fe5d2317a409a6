# The ends of a group's searches. Few of a vector's lanes need a climb after their sprint, or a walk
# after that, so those wait until they fill a vector of their own.

# Walks from a peak are much the shorter, and so have their own.
cdef enum Queue:
    TO_CLIMB, FROM_A_PEAK, FROM_A_RIDGE, QUEUES


cdef struct Ends:
    # Rows of theta, then the Outcome, then perhaps the axes of its errors, by parameter and axis.
    vec* rows
    int count
    bint has_axes
    double** out  # by row


cdef struct Lanes:
    # Samples, how far their searches have come, and which replications they are.
    vec* values
    vec* at
    vec value, outcome
    Py_ssize_t[LANES] columns
    int count


cdef struct Waiting:
    Lanes[<int>QUEUES] lanes
    (Walk*)[<int>QUEUES] walks  # their summands pick from the values of their lanes
    const Forecast* forecast
    Ends* ends


cdef void find_axes(Search* search, const vec* at, vec* axes) noexcept nogil:
    """From the trial point's information. That must be at the end itself, which is a step past the
    last point that a search measures."""
    cdef int i, k, size = search.size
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
    if ends.has_axes:
        find_axes(search, at, ends.rows + search.size + 1)


cdef inline void move_lane(vec* to, int place, const vec* given, int lane) noexcept nogil:
    (<double*>to)[place] = (<const double*>given)[lane]


cdef void run_queue(Waiting* waiting, int queue) noexcept nogil:
    """It writes over the ends that their searches had."""
    cdef Lanes* lanes = &waiting.lanes[queue]
    cdef Search* search = waiting.walks[queue].search
    cdef Ends* ends = waiting.ends
    cdef Columns first = columns_from(NULL, 0, 1)
    cdef int i, lane
    load_samples(search, &first)
    if queue == TO_CLIMB:
        lanes.outcome = first_climb(search)
    else:
        search.best.value = lanes.value
        lanes.outcome = walk_lanes(waiting.walks[queue], lanes.outcome)
    if ends.has_axes:
        memcpy(search.trial.at, search.best.at, search.size * sizeof(vec))
        measure(search, ~no_lanes())
    fill_ends(ends, search, search.best.at, lanes.outcome)
    for lane in range(lanes.count):
        for i in range(ends.count):
            ends.out[i][lanes.columns[lane]] = get_lane(ends.rows[i], lane)
    if queue == TO_CLIMB:
        memcpy(lanes.at, search.best.at, search.size * sizeof(vec))
        lanes.value = search.best.value
        wait_for_walks(waiting, lanes)
    # A last run may leave some lanes empty, and those must not prolong it.
    lanes.count, lanes.value, lanes.at[0] = 0, splat(NAN), splat(NAN)


cdef void join_queue(Waiting* waiting, int queue, const Lanes* given, bits wanted) noexcept nogil:
    cdef Lanes* lanes = &waiting.lanes[queue]
    cdef const int* entries = waiting.forecast.entries
    cdef vec flags = where(wanted, splat(1), splat(0))
    cdef int lane, place, i
    for lane in range(given.count if any_lane(wanted) else 0):
        if not get_lane(flags, lane):
            continue
        place = lanes.count
        for i in range(waiting.forecast.count):
            move_lane(lanes.values + entries[i], place, given.values + entries[i], lane)
        for i in range(waiting.walks[queue].search.size):
            move_lane(lanes.at + i, place, given.at + i, lane)
        move_lane(&lanes.value, place, &given.value, lane)
        move_lane(&lanes.outcome, place, &given.outcome, lane)
        lanes.columns[place], lanes.count = given.columns[lane], place + 1
        if lanes.count == LANES:
            run_queue(waiting, queue)


cdef inline void wait_for_walks(Waiting* waiting, const Lanes* given) noexcept nogil:
    cdef bits wanted = needs_a_walk(waiting.walks[0].search, given.outcome, given.value)
    cdef bits is_peak = less(given.outcome, splat(<int>LIMIT))
    join_queue(waiting, FROM_A_PEAK, given, wanted & is_peak)
    join_queue(waiting, FROM_A_RIDGE, given, wanted & ~is_peak)


cdef void wait_for_more(
    Waiting* waiting, vec* drawn, vec* starts, vec* at, vec outcome, Py_ssize_t start,
    Py_ssize_t end,
) noexcept nogil:
    """After a sprint from `starts` to `at`. Where it stalled, a climb begins anew."""
    cdef bits arrived = less(outcome, splat(<int>STALLED))
    cdef Lanes given
    cdef int lane
    given.values, given.value, given.outcome = drawn, or_nan(arrived, splat(0)), outcome
    given.count = min(<Py_ssize_t>LANES, end - start)
    for lane in range(LANES):
        given.columns[lane] = start + lane
    given.at = starts
    join_queue(waiting, TO_CLIMB, &given, ~arrived)
    given.at = at
    wait_for_walks(waiting, &given)


cdef void finish_waiting(Waiting* waiting) noexcept nogil:
    cdef int queue
    for queue in range(<int>QUEUES):
        if waiting.lanes[queue].count:
            run_queue(waiting, queue)


cdef int fill_queues(
    Waiting* waiting, terms, scales, goal, vec* values, Py_ssize_t length, Stop stop, Arena arena
) except -1:
    """`values` has room for a sample of this length in each queue."""
    cdef Lanes* lanes
    cdef Search* search
    cdef int queue
    for queue in range(<int>QUEUES):
        lanes = &waiting.lanes[queue]
        lanes.values, lanes.count = values + queue * length, 0
        if queue == TO_CLIMB or goal.walks_from <= STALLED:
            search = new_search(
                new_summands(terms, 1, False, lanes.values, arena), len(terms), scales, 1, goal,
                stop, arena,
            )
            waiting.walks[queue] = new_walk(search, arena)
            lanes.at = search.starts if queue == TO_CLIMB else search.best.at
            memset(lanes.at, 0, search.size * sizeof(vec))
            lanes.value, lanes.outcome, lanes.at[0] = splat(NAN), splat(0), splat(NAN)
    return 0
