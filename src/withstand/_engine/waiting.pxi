# Few of a vector's lanes need a walk, so those wait until they fill a vector of their own.

cdef struct Waiting:
    Walk* walk  # its summands pick from `values`
    vec* values
    vec* at
    vec value, outcome
    Py_ssize_t[LANES] columns
    int count


cdef inline void move_lane(vec* to, int place, const vec* given, int lane) noexcept nogil:
    (<double*>to)[place] = (<const double*>given)[lane]


cdef void walk_waiting(Waiting* waiting, double* out, Py_ssize_t stride) noexcept nogil:
    """Over the rows of `out` that have its search's ends and Outcome."""
    cdef Search* search = waiting.walk.search
    cdef Columns first = columns_from(NULL, 0, 1, 1)
    cdef int i, lane
    load_samples(search, &first)
    memcpy(search.best.at, waiting.at, search.size * sizeof(vec))
    search.best.value = waiting.value
    cdef vec outcome = walk_lanes(waiting.walk, waiting.outcome)
    for lane in range(waiting.count):
        out[2 * search.size * stride + waiting.columns[lane]] = get_lane(outcome, lane)
        for i in range(search.size):
            out[i * stride + waiting.columns[lane]] = get_lane(search.best.at[i], lane)
    waiting.count, waiting.value = 0, splat(NAN)


cdef void wait_for_walks(
    Waiting* queues, const Search* search, vec outcome, Py_ssize_t start, double* out,
    Py_ssize_t stride,
) noexcept nogil:
    """Walks from a peak are much the shorter, and have the first queue."""
    cdef vec wanted = where(needs_a_walk(search, outcome), splat(1), splat(0))
    cdef Waiting* waiting
    cdef const Summand* summand
    cdef int lane, place, s, part, i, pick
    for lane in range(min(<Py_ssize_t>LANES, stride - start)):
        if not get_lane(wanted, lane):
            continue
        waiting = queues + (get_lane(outcome, lane) >= <int>LIMIT)
        place = waiting.count
        for s in range(search.summand_count):
            summand = &search.summands[s]
            for part in range(summand.machine.row_count):
                for i in range(summand.length if summand.picks[part] else 0):
                    pick = summand.picks[part][i]
                    move_lane(waiting.values + pick, place, summand.drawn + pick, lane)
        for i in range(search.size):
            move_lane(waiting.at + i, place, search.best.at + i, lane)
        move_lane(&waiting.value, place, &search.best.value, lane)
        move_lane(&waiting.outcome, place, &outcome, lane)
        waiting.columns[place], waiting.count = start + lane, place + 1
        if waiting.count == LANES:
            walk_waiting(waiting, out, stride)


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
