# From random numbers to the ends of searches, with samples that never leave the first cache.
# _runtime/one_pass.py plans it.

cdef struct Drawing:
    Law law
    Table table
    View truth
    const double* spacing
    Py_ssize_t rows, unused  # of its random numbers
    Py_ssize_t loaded  # the truth that every lane of the law has, or -1
    bint flip


cdef struct Matching:
    # One population's start. _estimators/start.py is the twin.
    Search* search
    Machine* guesses  # its first symbols are the points that are matched
    const int* picks
    int pick_count
    const int* places
    const int* scales
    const int* held  # the scales, with shared parameters frozen


cdef struct GroupFit:
    Search* search
    Waiting* queues  # if its goal has walks
    Matching* matchings
    int matching_count
    const int* uses  # how many populations have each parameter
    bint shares
    View near  # in place of matchings
    double* information  # if it is wanted


cdef struct Pass:
    Drawing* drawings
    GroupFit* groups
    int drawing_count, group_count
    vec* drawn
    vec* waiting
    View uniforms  # in place of the streams
    Py_ssize_t values, repeat
    uint64_t[4] key
    uint64_t first


cdef void draw_hazards(Pass* work, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    cdef Columns own = columns_from(NULL, start, count, 1)
    cdef const Drawing* drawing
    cdef vec* out = work.drawn
    cdef vec t
    cdef Stream stream
    cdef Py_ssize_t i, left, used = 0
    cdef int p, taken
    open_stream(&stream, work.key, work.first + start, work.values, True)
    for p in range(work.drawing_count):
        drawing = &work.drawings[p]
        if work.uniforms.at:
            gather(out, &work.uniforms, &own, used, drawing.rows)
            map_rows(out, any_log, out, drawing.rows)
            t = splat(0)
            for i in range(drawing.rows):
                t -= drawing.spacing[i] * out[i]
                out[i] = t
        else:
            draw_sorted(&stream, drawing.spacing, out, drawing.rows)
            left = drawing.unused
            while left:
                take(&stream, left, &taken)
                left -= taken
        out += drawing.rows
        used += drawing.rows + drawing.unused


cdef void draw_points(Drawing* drawing, const Columns* truths, vec* out) noexcept nogil:
    """In place of their hazards."""
    cdef vec[ROWS] coordinates
    cdef Py_ssize_t row = 0
    cdef int rows
    cdef Py_ssize_t truth = truths.index[0] if truths.index[0] == truths.index[LANES - 1] else -1
    if drawing.truth.by_column and (truth < 0 or truth != drawing.loaded):
        gather(coordinates, &drawing.truth, truths, 0, drawing.truth.rows)
        set_law(&drawing.law, coordinates)
        drawing.loaded = truth
    while row < drawing.rows:
        rows = min(drawing.rows - row, <Py_ssize_t>ROWS)
        points_of_draws(&drawing.law, &drawing.table, truths, out + row, rows, drawing.flip)
        row += rows


cdef void join_matches(GroupFit* group) noexcept nogil:
    cdef vec* start = group.search.starts
    cdef const Matching* matching
    cdef vec found
    cdef int p, i, place
    for i in range(group.search.size):
        start[i] = splat(INFINITY if group.search.scales[i] == POSITIVE else 0)
    for p in range(group.matching_count):
        matching = &group.matchings[p]
        for i in range(matching.search.size):
            place, found = matching.places[i], matching.search.best.at[i]
            if group.search.scales[place] == POSITIVE:
                start[place] = vmin(found, start[place])
            else:
                start[place] += found / splat(group.uses[place])


cdef void find_start(GroupFit* group, const vec* drawn, const Columns* columns) noexcept nogil:
    cdef const Matching* matching
    cdef Search* search
    cdef int p, i, choice
    for p in range(group.matching_count):
        matching = &group.matchings[p]
        search = matching.search
        load_samples(search, columns)
        for i in range(matching.pick_count):
            matching.guesses.fixed[i] = drawn[matching.picks[i]]
        run_scalars(matching.guesses, ON_FIXED)
        for i in range(matching.guesses.output_count):
            search.starts[i] = matching.guesses.outputs[i][0]
        search.scales = matching.scales
        first_climb(search)
    join_matches(group)
    if not group.shares:
        return
    for p in range(group.matching_count):
        matching = &group.matchings[p]
        search = matching.search
        memcpy(search.starts, search.best.at, search.size * sizeof(vec))
        for i in range(search.size):
            for choice in range(search.choices if matching.held[i] == FROZEN else 0):
                search.starts[choice * search.size + i] = group.search.starts[matching.places[i]]
        search.scales = matching.held
        first_climb(search)
    join_matches(group)


cdef void store_information(
    Search* search, vec outcome, double* out, Py_ssize_t stride, Py_ssize_t left
) noexcept nogil:
    """At the end itself, which is a step past the last point measured. A walk may yet move it."""
    cdef bits stays = ~needs_a_walk(search, outcome)
    cdef int i
    memcpy(search.trial.at, search.best.at, search.size * sizeof(vec))
    measure(search, stays)
    for i in range(corner(search.size, 0)):
        store(out + i * stride, or_nan(stays, search.trial.information[i]), left)


cdef void pass_task(Pass* work, Py_ssize_t start, double* out, Py_ssize_t count) noexcept nogil:
    cdef Columns truths = columns_from(NULL, start, count, work.repeat)
    cdef vec* points = work.drawn
    cdef GroupFit* group
    cdef Search* search
    cdef vec outcome
    cdef int p, i
    draw_hazards(work, start, count)
    for p in range(work.drawing_count):
        draw_points(&work.drawings[p], &truths, points)
        points += work.drawings[p].rows
    for p in range(work.group_count):
        group = &work.groups[p]
        search = group.search
        if group.matching_count:
            find_start(group, work.drawn, &truths)
        else:
            gather(search.starts, &group.near, &truths, 0, search.size)
        load_samples(search, &truths)
        outcome = first_climb(search)
        store(out + 2 * search.size * count + start, outcome, count - start)
        for i in range(search.size):
            store(out + i * count + start, search.best.at[i], count - start)
            store(out + (search.size + i) * count + start, search.starts[i], count - start)
        if group.information:
            store_information(search, outcome, group.information + start, count, count - start)
        if group.queues and any_lane(needs_a_walk(search, outcome)):
            wait_for_walks(group.queues, search, outcome, start, out, count)
        out += (2 * search.size + 1) * count


cdef void finish_pass(Pass* work, double* out, Py_ssize_t count) noexcept nogil:
    cdef GroupFit* group
    cdef int p, i
    for p in range(work.group_count):
        group = &work.groups[p]
        for i in range(2 if group.queues else 0):
            if group.queues[i].count:
                walk_waiting(&group.queues[i], out, count)
        out += (2 * group.search.size + 1) * count


cdef int fill_drawing(Drawing* drawing, plan, Py_ssize_t truths, Arena arena) except -1:
    code, truth, table, spacing, draws, drawing.flip = plan
    fill_law(&drawing.law, code, arena)
    drawing.truth = view_of(truth, code.hazard.inputs[1], truths)
    drawing.table = table_of(table, truths)
    drawing.spacing, drawing.rows = arena.copy_doubles(spacing), len(spacing)
    drawing.unused, drawing.loaded = draws - drawing.rows, 0
    if drawing.truth.rows > ROWS or drawing.unused < 0:
        raise ValueError("the draws do not fit the plan")
    cdef vec[ROWS] coordinates
    cdef Columns first = columns_from(NULL, 0, 1, 1)
    gather(coordinates, &drawing.truth, &first, 0, drawing.truth.rows)
    set_law(&drawing.law, coordinates)
    return 0


cdef int fill_group(
    GroupFit* group, plan, Pass* work, Py_ssize_t truths, Py_ssize_t count, Stop stop, Arena arena
) except -1:
    cdef double[:, ::1] information
    terms, scales, goal, near, matchings, information = plan
    group.information = NULL
    if information is not None:
        if (information.shape[0], information.shape[1]) != (corner(len(scales), 0), count):
            raise ValueError("the output does not fit the plan")
        group.information = &information[0, 0]
    cdef const vec* drawn = work.drawn
    cdef Matching* matching
    group.search = new_search(
        new_summands(terms, 1, False, drawn, arena), len(terms), scales, 1, goal, stop, arena
    )
    group.queues = NULL
    if goal.walks_from <= STALLED:
        if not work.waiting:
            work.waiting = zeros(2 * work.values, arena)
        group.queues = new_queues(terms, scales, goal, work.waiting, work.values, stop, arena)
    if not matchings:
        group.near = view_of(near, len(scales), truths)
    uses = [0] * len(scales)
    for given in matchings:
        for place in given[2]:
            uses[place] += 1
    group.uses, group.shares = arena.copy_ints(uses), max(uses) > 1
    group.matching_count = len(matchings)
    group.matchings = <Matching*>arena.take(len(matchings) * sizeof(Matching))
    for index, (term, guesses, places, matching_goal) in enumerate(matchings):
        matching, own = &group.matchings[index], [scales[place] for place in places]
        matching.search = new_search(
            new_summands([term], 1, False, drawn, arena), 1, own,
            len(guesses[0].outputs) // len(own), matching_goal, stop, arena,
        )
        program, picks, fixed = guesses
        if len(picks) + len(fixed) != program.inputs[1]:
            raise ValueError("the guesses do not fit their program")
        matching.guesses = new_machine(program, 0, arena)
        matching.picks, matching.pick_count = arena.copy_ints(picks), len(picks)
        for k, value in enumerate(fixed, len(picks)):
            matching.guesses.fixed[k] = splat(value)
        matching.places, matching.scales = arena.copy_ints(places), matching.search.scales
        matching.held = arena.copy_ints([FROZEN if uses[i] > 1 else scales[i] for i in places])
    return 0


def one_pass(
    key, uint64_t first, uniforms, Py_ssize_t repeat, drawings, groups, double[:, ::1] out,
    int threads, Stop stop not None,
):
    """Each truth serves `repeat` columns. For each group it writes where the search ended, where
    it started, and its Outcome. A group's plan may end with an array for its information."""
    cdef Py_ssize_t start, count = out.shape[1], truths = (count + repeat - 1) // repeat
    if out.shape[0] != sum([2 * len(group[1]) + 1 for group in groups]) or threads < 1:
        raise ValueError("the output does not fit the plan")
    cdef Arena arena = Arena()
    cdef Pass** passes = <Pass**>arena.take(threads * sizeof(Pass*))
    cdef Pass* work
    for thread in range(threads):
        passes[thread] = work = <Pass*>arena.take(sizeof(Pass))
        work.key, work.first, work.repeat = key, first, repeat
        work.values, work.uniforms.at = sum([each[4] for each in drawings]), NULL
        if uniforms is not None:
            work.uniforms = view_of(uniforms, work.values, count)
        work.drawn, work.waiting = arena.vectors(work.values), NULL
        work.drawing_count, work.group_count = len(drawings), len(groups)
        work.drawings = <Drawing*>arena.take(len(drawings) * sizeof(Drawing))
        work.groups = <GroupFit*>arena.take(len(groups) * sizeof(GroupFit))
        for index, plan in enumerate(drawings):
            fill_drawing(&work.drawings[index], plan, truths, arena)
        for index, plan in enumerate(groups):
            fill_group(&work.groups[index], plan, work, truths, count, stop, arena)
    for start in prange(0, count, LANES, nogil=True, num_threads=threads, schedule="guided"):
        if not is_raised(&stop.flag):
            pass_task(passes[threadid()], start, &out[0, 0], count)
    for start in prange(threads, nogil=True, num_threads=threads):
        finish_pass(passes[start], &out[0, 0], count)
