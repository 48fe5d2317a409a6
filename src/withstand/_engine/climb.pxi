# The maximiser: Newton's method in every lane at once, damped to stay where its model holds.
#
# Each parameter has a unit: 1 for a logarithm, itself for an exponent, and for a real one what its
# curvature suggests. A step may be `reach` units long. If Newton's is longer, or leads downhill, a
# multiple of the identity is added to the curvature until it is not (Levenberg). The reach doubles
# after such a step and shrinks after one that lowered the objective.
#
# A search has arrived only when an undamped step promises no gain and is also short. Steps that
# gain nothing and stay long mean a ridge that rises towards a boundary. Just beside a curved ridge,
# the slope across it looks like curvature along it and makes a step short. So the least curvature
# must also be well above the steepest slope. If the goal says so, a search ends as soon as it is on
# a ridge, and leaves that to crest.pxi.
#
# A lane that has ended keeps its answer, so none depends on its neighbours. _estimators/maximise.py
# says where a search starts, and when it is tried again from other starts.
#
# A step's `size` is its longest move, in the parameters' units. Its `gain` is twice the rise that
# it promises: for a log-likelihood, the square of its length in standard errors.

# In the order of those in _runtime/stages.py.
cdef enum Scale:
    IN_LOGS, POSITIVE, REAL, FROZEN

cdef enum Outcome:
    SMOOTH, EVENTFUL, UNSURE, LIMIT, FLAT, STALLED


cdef struct Point:
    vec value
    vec* at
    vec* gradient
    vec* information  # minus the Hessian: its lower triangle, row by row


cdef struct Goal:
    double gain, size
    int iterations
    double enough
    double ridge_gain
    int walks_from
    bint is_local
    double shoulder


cdef struct Search:
    Summand* summands
    int summand_count, size, choices
    bint is_one_term  # which has all the parameters, in order
    const int* scales
    Goal goal
    vec* starts  # by choice, and then by parameter
    Point best, trial
    vec* step
    vec* unit
    vec* factor
    const int* stop
    Log* log  # in place of the summands, if Python computes the objective


cdef struct Step:
    vec gain, size, least_pivot
    bits is_uphill


cdef inline void add_up_terms(Search* search, int size, int vector) noexcept nogil:
    """Into the trial point, from this vector of the summands' outputs."""
    cdef Point* trial = &search.trial
    cdef const Summand* summand
    cdef vec** output
    cdef int s, i, j, a, b
    if search.is_one_term:
        output = search.summands.machine.outputs
        trial.value = output[0][vector]
        for i in range(size):
            trial.gradient[i] = output[1 + i][vector]
        for i in range(corner(size, 0)):
            trial.information[i] = -output[1 + size + i][vector]
        return
    trial.value = splat(0)
    for i in range(size):
        trial.gradient[i] = splat(0)
    for i in range(corner(size, 0)):
        trial.information[i] = splat(0)
    for s in range(search.summand_count):
        summand = &search.summands[s]
        output = summand.machine.outputs
        trial.value += output[0][vector]
        for i in range(summand.machine.free_count):
            a = summand.places[i]
            trial.gradient[a] += output[1 + i][vector]
            for j in range(i + 1):
                b = summand.places[j]
                trial.information[corner(max(a, b), min(a, b))] -= (
                    output[1 + summand.machine.free_count + corner(i, j)][vector]
                )


cdef void ask_for_terms(Search* search, bits wanted) noexcept nogil:
    cdef Point* trial = &search.trial
    ask(search.log, 0, trial.at, wanted)
    cdef const vec* answer = answered_derivatives(search.log)
    trial.value = answer[0]
    memcpy(trial.gradient, answer + 1, search.size * sizeof(vec))
    memcpy(trial.information, answer + 1 + search.size, corner(search.size, 0) * sizeof(vec))


cdef bits measure(Search* search, bits wanted) noexcept nogil:
    """Fill in the trial point, at least in the lanes `wanted`. Returns where it is finite."""
    cdef Point* trial = &search.trial
    cdef int i, j, size = search.size
    if search.log:
        ask_for_terms(search, wanted)
    else:
        sum_at(search.summands, search.summand_count, trial.at)
        add_up_terms(search, size, 0)
    cdef vec check = 0.0 * trial.value
    for i in range(corner(size, 0)):
        check += 0.0 * trial.information[i]
    for i in range(size):
        check += 0.0 * trial.gradient[i]
        if search.scales[i] == FROZEN:
            trial.gradient[i] = splat(0)
            for j in range(size):
                trial.information[corner(max(i, j), min(i, j))] = splat(i == j)
    return is_number(check)


cdef inline vec real_unit(const Point* point, int i) noexcept nogil:
    """It has no size of its own, so four standard errors. The floor keeps those finite."""
    return 4.0 * vinverse_root(vmax(vabs(point.information[corner(i, i)]), splat(1e-300)))


cdef inline vec unit_of(const Search* search, const Point* point, int i) noexcept nogil:
    if search.scales[i] == REAL:
        return real_unit(point, i)
    return point.at[i] if search.scales[i] == POSITIVE else splat(1)


cdef void keep(Search* search, bits better) noexcept nogil:
    cdef Point* best = &search.best
    cdef int i
    best.value = where(better, search.trial.value, best.value)
    for i in range(corner(search.size, 0)):
        best.information[i] = where(better, search.trial.information[i], best.information[i])
    for i in range(search.size):
        best.at[i] = where(better, search.trial.at[i], best.at[i])
        best.gradient[i] = where(better, search.trial.gradient[i], best.gradient[i])
        search.unit[i] = unit_of(search, best, i)


cdef Step solve_step(Search* search, vec damping, vec reach) noexcept nogil:
    """By L D L', with each parameter in its unit. The diagonal of `factor` holds 1 / D."""
    cdef vec* factor = search.factor
    cdef vec* step = search.step
    cdef const vec* unit = search.unit
    cdef Step solved
    cdef vec total, pivot, scaled
    cdef int i, j, k
    solved.gain = solved.size = splat(0)
    solved.least_pivot, solved.is_uphill = splat(INFINITY), ~no_lanes()
    for i in range(search.size):
        for j in range(i):
            total = search.best.information[corner(i, j)] * unit[i] * unit[j]
            for k in range(j):
                total -= factor[corner(i, k)] * factor[corner(j, k)]
            factor[corner(i, j)] = total
        pivot = search.best.information[corner(i, i)] * unit[i] * unit[i] + damping
        total = search.best.gradient[i] * unit[i]
        for j in range(i):
            scaled = factor[corner(i, j)] * factor[corner(j, j)]
            pivot -= scaled * factor[corner(i, j)]
            total -= scaled * step[j]
            factor[corner(i, j)] = scaled
        solved.is_uphill &= less(splat(0), pivot)
        solved.least_pivot = vmin(solved.least_pivot, pivot)
        factor[corner(i, i)], step[i] = inverse(pivot), total
        solved.gain += total * total * factor[corner(i, i)]
    for i in range(search.size - 1, -1, -1):
        total = step[i] * factor[corner(i, i)]
        for j in range(i + 1, search.size):
            total -= factor[corner(j, i)] * step[j]
        step[i] = total
        solved.size = vmax(vabs(total), solved.size)
        if search.scales[i] == POSITIVE:
            # Within reach it loses under 1 / 1.25 of itself, and so stays positive.
            solved.size = vmax(-1.25 * total * reach, solved.size)
    return solved


cdef inline bits is_clear_peak(
    Search* search, const vec* factor, const vec* unit, int size
) noexcept nogil:
    """Along a standard error of most of a unit, there may be another peak.

    `factor` is as solve_step leaves it, and is in units already if `unit` is NULL. The errors leave
    out what an exponent adds to the others', which depends on the data's unit.
    """
    cdef vec* column = search.trial.gradient
    cdef vec variance
    cdef bits is_clear = ~no_lanes()
    cdef int i, k
    for i in range(size):
        column[i], variance = splat(1), factor[corner(i, i)]
        for k in range(i + 1, size):
            column[k] = -dot(factor + corner(k, i), column + i, k - i)
            if search.scales[k] != POSITIVE:
                variance += column[k] * column[k] * factor[corner(k, k)]
        is_clear &= less(variance, 0.5 * unit[i] * unit[i] if unit else splat(0.5))
    return is_clear


cdef void choose_start(Search* search) noexcept nogil:
    cdef bits is_sound, poor = ~no_lanes()
    cdef int choice, i
    for choice in range(search.choices):
        for i in range(search.size):
            search.trial.at[i] = search.starts[choice * search.size + i]
        if choice == 0:
            is_sound = measure(search, poor)
            search.trial.value = where(is_sound, search.trial.value, splat(-INFINITY))
            keep(search, poor)
            poor = ~less(splat(search.goal.enough), search.best.value)
        elif any_lane(poor):
            is_sound = measure(search, poor)
            keep(search, is_sound & poor & less(search.best.value, search.trial.value))


cdef vec climb_lanes(Search* search, bint leaves_ridges) noexcept nogil:
    """From search.starts to search.best. Returns each lane's Outcome."""
    cdef Point* best = &search.best
    cdef const Goal* goal = &search.goal
    # A first step may multiply a positive parameter by e^2, as a start is only rough.
    cdef vec zero = splat(0), outcome = splat(<int>STALLED), reach = splat(2), flats = zero
    cdef vec damping = zero, last_gain = splat(INFINITY), steepest
    cdef bits active, eventful = no_lanes(), trusted, better, done, unfit
    cdef bint is_late
    cdef Step step
    cdef int iteration, i, _
    choose_start(search)
    active = better = less(splat(-INFINITY), best.value)
    for iteration in range(goal.iterations):
        step = solve_step(search, zero, reach)
        # Near the top Newton squares the gain. One under 1e-5 that has not even halved is rounding.
        done = less(step.gain, splat(goal.gain)) | less(splat(goal.enough), best.value) | (
            better & less(step.gain, splat(1e-5)) & less(0.5 * last_gain, step.gain)
        )
        # The floor gives the damping something to grow from where there is no slope.
        steepest = splat(1e-12)
        for i in range(search.size):
            steepest = vmax(vabs(best.gradient[i] * search.unit[i]), steepest)
        # Beside a curved ridge a step is short by accident. So even the steepest slope over the
        # least curvature must be a short step, with a margin of 100 as that is the worst case.
        done &= active & step.is_uphill & less(steepest, 100 * goal.size * step.least_pivot)
        # The last step is taken unchecked, so it must be within reach. The floor is for a reach
        # that rounding has shrunk.
        done &= less(step.size, vmin(vmax(reach, splat(0.05)), splat(goal.size)))
        unfit = active & ~done & ~(step.is_uphill & less(step.size, reach))
        # Within a hundredth of a standard error and of a unit the quadratic model holds, and
        # values may differ by less than their rounding. Such a step is not checked.
        trusted = ~unfit & less(step.gain, splat(1e-4)) & less(step.size, splat(1e-2))
        last_gain = where(unfit, splat(INFINITY), step.gain)
        # From a start on the right hill, Newton needs no more than eight steps.
        eventful |= unfit | ~better | (~no_lanes() if iteration > 7 else no_lanes())
        if any_lane(done):
            if leaves_ridges:
                eventful |= done & ~is_clear_peak(search, search.factor, NULL, search.size)
            # A curvature under 1e-7 is a standard error of over 3,000 units, which fixes nothing.
            outcome = where(done, where(
                less(step.least_pivot, splat(1e-7)), splat(<int>FLAT),
                where(eventful, splat(<int>EVENTFUL), splat(<int>SMOOTH)),
            ), outcome)
            best.value += where(done, 0.5 * step.gain, zero)
            for i in range(search.size):
                best.at[i] += where(done, search.step[i] * search.unit[i], zero)
            active &= ~done

        if any_lane(unfit):
            # Start low, to find about the least damping that serves: an eighth of the last, or four
            # quadruplings short of steepest / reach, which would serve with no curvature at all.
            damping = where(unfit, vmax(0.125 * damping, steepest / (256.0 * reach)), zero)
            # A lane that 4^60, or 1e36, times as much cannot mend has stalled.
            for _ in range(60):
                step = solve_step(search, damping, reach)
                unfit &= ~(step.is_uphill & less(step.size, reach))
                if not any_lane(unfit):
                    break
                damping = where(unfit, 4.0 * damping, damping)
        else:
            damping = zero
        # Four steps in a row that are long or damped, yet promise next to nothing, are on a ridge.
        flats = where(less(step.gain, splat(1e-9)) & ~trusted, flats + 1.0, zero)
        outcome = where(active & less(splat(3.5), flats), splat(<int>FLAT), outcome)
        if leaves_ridges:
            # A step of a third of a unit that promises little runs along the crest. After twenty
            # steps, so does any of about half a standard error or less: a peak would be reached.
            is_late = iteration > 19 and goal.walks_from <= STALLED
            active &= ~(~trusted & (
                (less(step.gain, splat(goal.ridge_gain)) & less(splat(0.3), step.size))
                | less(step.gain, splat(0.3 if is_late else 0))
            ))
        # A step under 1e-14 units moves only the last digits.
        active &= less(flats, splat(3.5)) & ~unfit & less(splat(1e-14), reach)
        if not any_lane(active) or is_raised(search.stop) or iteration + 1 == goal.iterations:
            break

        for i in range(search.size):
            search.trial.at[i] = best.at[i] + where(active, search.step[i] * search.unit[i], zero)
        better = measure(search, active) & active
        # A loss of 1e-13 of the value is within the rounding of its sum.
        better &= trusted | less(best.value - 1e-13 * vabs(best.value), search.trial.value)
        keep(search, better)
        # A reach that held back a good step doubles, up to a factor of e^64, far from overflow.
        # After a bad step it is a quarter of that step, so that the next one differs.
        reach = where(better, where(
            less(zero, damping), vmin(2.0 * reach, splat(64)), reach
        ), 0.25 * step.size)
    return outcome


cdef inline void load_samples(const Search* search, const Columns* columns) noexcept nogil:
    cdef int i
    for i in range(search.summand_count):
        load_sample(&search.summands[i], columns)


cdef inline bint resumes(Search* search, Log* log) noexcept nogil:
    """Whether a task has work to do. With a log, its search stops at its first open question."""
    if not log:
        return True
    search.log, search.stop = log, &log.is_waiting
    return replays(log)


cdef vec* zeros(int count, Arena arena) except NULL:
    return <vec*>memset(arena.vectors(count), 0, count * sizeof(vec))


cdef Point new_point(int size, Arena arena) except *:
    return Point(splat(0), zeros(size, arena), zeros(size, arena), zeros(corner(size, 0), arena))


cdef Search* new_search(
    Summand* summands, int count, scales, int choices, goal, Stop stop, Arena arena
) except NULL:
    cdef Search* search = <Search*>arena.take(sizeof(Search))
    cdef int size = len(scales)
    search.summands, search.summand_count, search.log = summands, count, NULL
    search.is_one_term = count == 1 and list(range(size)) == [
        summands.places[i] for i in range(summands.machine.free_count)
    ]
    search.size, search.scales = size, arena.copy_ints(scales)
    search.choices, search.starts = choices, arena.vectors(choices * size)
    if goal is not None:
        search.goal = Goal(
            goal.gain, goal.size, goal.iterations, goal.enough,
            goal.ridge_gain, goal.walks_from, goal.is_local, goal.shoulder,
        )
    search.best, search.trial = new_point(size, arena), new_point(size, arena)
    search.step, search.unit = arena.vectors(size), arena.vectors(size)
    search.factor, search.stop = arena.vectors(corner(size, 0)), &stop.flag
    return search
