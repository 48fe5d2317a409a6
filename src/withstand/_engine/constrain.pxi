# The greatest likelihood among parameters that give a quantity one height, in every lane at once.
#
# It is sequential quadratic programming. The likelihood's curvature is exact, and the height's is
# learnt from its gradients (the symmetric rank-one update). Each step is pulled back onto the
# constraint before it is judged, by its likelihood less a price on what it still misses. Slopes,
# curvatures and steps have each parameter in its unit.
#
# height.pxi moves all parts of a system at once for those gradients, and integrates only roughly
# for resamples. The starts come from _intervals. A resample's search starts where its sample was
# drawn or, past four parameters, at the sample's own fit, and tries the other start if it does not
# arrive. If it never reaches the height, that resample has no root. A fit at a limit is first taken
# back to where the likelihood has a slope (crest.pxi). Weibull3 is searched by its centre and width
# here, because its scale and threshold run off together.
#
# A search finds only the peak that it starts near. So where several parts can take the blame, or a
# family may have a second peak, _intervals/ways.py gives a bound several starts. The furthest
# answer counts, and if a search is lost beyond that answer, there is no bound.

cdef enum:
    MOST_CONSTRAINED_STEPS = 50  # twenty parts take about a dozen
    MOST_SHORTENINGS = 8
    MOST_DAMPINGS = 6

# A search that can get no further has still arrived, if so little is left to gain.
cdef double NEAR_ENOUGH = 1e-4


cdef struct Constraint:
    Search* search
    Height* height  # NULL if Python computes it
    double tolerance
    # The next five lie in this order, as a start holds them and an answer returns them.
    vec* unit
    vec* target
    vec* pull
    vec* normal
    vec* curve  # of the height: its lower triangle
    vec* move
    vec* back  # the cheapest way to raise the height by one
    vec* before


cdef struct Proposal:
    vec pull, gain, rise, steepness, length
    bits is_indefinite


cdef inline int start_rows(int size) noexcept nogil:
    return 3 * size + 2 + corner(size, 0)


cdef vec measure_height(Constraint* work, const vec* at, bits wanted) noexcept nogil:
    if work.height:
        return height_at(work.height, at)
    ask(work.search.log, 1, at, wanted)
    return answered_heights(work.search.log, 1)[0]


cdef void measure_normal(Constraint* work, vec here, bits wanted) noexcept nogil:
    """The height's gradient at search.best, where it is `here`, into work.before."""
    cdef Search* search = work.search
    cdef vec* point = work.before
    cdef int i
    if work.height:
        find_normal(work.height, search.best.at, work.unit, here, work.before)
        return
    for i in range(search.size):
        memcpy(point, search.best.at, search.size * sizeof(vec))
        point[i] += SLOPE_STEP * work.unit[i]
        ask(search.log, 1 + i, point, wanted)
    cdef const vec* ahead = answered_heights(search.log, search.size)
    for i in range(search.size):
        work.before[i] = (ahead[i] - here) * (1 / SLOPE_STEP)


cdef bits factorise(Constraint* work, vec weight, vec damping) noexcept nogil:
    """The curvature, by Cholesky's method. Returns where it was not definite."""
    cdef const vec* bend = work.search.best.bend
    cdef vec entry, across
    cdef int i, j
    for i in range(work.search.size):
        across = weight * work.normal[i]
        for j in range(i + 1):
            entry = bend[corner(i, j)] * work.unit[i] * work.unit[j] + across * work.normal[j]
            work.search.factor[corner(i, j)] = entry - work.pull[0] * work.curve[corner(i, j)]
    return cholesky(work.search.factor, work.search.size, damping)


cdef Proposal propose(Constraint* work, vec gap, vec damping) noexcept nogil:
    """Fill in Newton's move, which also closes the gap."""
    cdef const Point* best = &work.search.best
    cdef const vec* factor = work.search.factor
    cdef int i, size = work.search.size
    cdef vec weight = splat(0), multiplier, per_across
    cdef Proposal found
    found.steepness = dot(work.normal, work.normal, size)
    for i in range(size):
        weight += vabs(
            best.bend[corner(i, i)] * work.unit[i] * work.unit[i]
            - work.pull[0] * work.curve[corner(i, i)]
        )
        work.move[i], work.back[i] = best.slope[i] * work.unit[i], work.normal[i]
    # Curvature added across the constraint changes no step, and makes the matrix definite.
    weight = (weight + 1e-6) / found.steepness
    found.is_indefinite = factorise(work, weight, damping)
    solve_forward(factor, work.move, size)
    solve_forward(factor, work.back, size)
    per_across = inverse(dot(work.back, work.back, size))
    multiplier = -(gap + dot(work.back, work.move, size)) * per_across
    for i in range(size):
        work.move[i] += multiplier * work.back[i]
        work.back[i] *= per_across
    found.pull, found.gain = multiplier + weight * gap, dot(work.move, work.move, size)
    solve_backward(factor, work.move, size)
    solve_backward(factor, work.back, size)
    found.rise = 0.5 * (weight * gap * gap - found.gain)
    for i in range(size):
        found.rise += best.slope[i] * work.unit[i] * work.move[i]
    found.length = vroot(dot(work.move, work.move, size))
    return found


cdef Proposal propose_safely(Constraint* work, vec gap, vec reach, bits active) noexcept nogil:
    """Where the curvature is not definite, or nearly not, forget what was learnt, and then damp."""
    cdef vec damping = splat(0)
    cdef Proposal found = propose(work, gap, damping)
    cdef bits wild = active & found.is_indefinite
    cdef int i
    if any_lane(wild):
        for i in range(corner(work.search.size, 0)):
            work.curve[i] = where(wild, splat(0), work.curve[i])
        found = propose(work, gap, damping)
    for i in range(MOST_DAMPINGS):
        wild = found.is_indefinite
        if i < 2:
            # A step far too long comes from a curvature that is only just definite.
            wild |= less(2.0 * reach, found.length) & less(splat(1), found.gain)
        if not any_lane(wild & active):
            break
        damping = where(wild, 4.0 * damping + 0.25, damping)
        found = propose(work, gap, damping)
    return found


cdef void learn_curve(Constraint* work, bits going) noexcept nogil:
    """From the step just taken, and the normals before and after it."""
    cdef const vec* step = work.search.step
    cdef vec* miss = work.before
    cdef int i, j, size = work.search.size
    for i in range(size):
        miss[i] = work.normal[i] - miss[i]
        for j in range(size):
            miss[i] -= work.curve[corner(max(i, j), min(i, j))] * step[j]
    memcpy(work.move, miss, size * sizeof(vec))
    solve_forward(work.search.factor, work.move, size)
    cdef vec along = dot(miss, step, size), scaled
    cdef vec softening = work.pull[0] * dot(work.move, work.move, size) / along
    # The update multiplies the curvature along one axis by 1 - softening. It is held to 0.3 to 4
    # times, and a miss at right angles to the step, or a step within rounding, is ignored.
    going &= less(vabs(softening), splat(30)) & less(splat(1e-9), dot(step, step, size))
    along *= vmax(splat(1), vmax(softening * (1 / 0.7), softening * (-1 / 3.0)))
    for i in range(size):
        scaled = miss[i] / along
        for j in range(i + 1):
            work.curve[corner(i, j)] += where(going, scaled * miss[j], splat(0))


cdef bits take_step(
    Constraint* work, bits trying, vec price, vec* share, vec* here
) noexcept nogil:
    """Ever shorter, until it gains more than its miss costs. Returns where it did."""
    cdef Search* search = work.search
    cdef vec* trial = search.trial.at
    cdef vec gap = here[0] - work.target[0], start = here[0], over, reached
    cdef vec merit = search.best.value - price * vabs(gap)
    cdef bits gains, trying_here, moved = no_lanes()
    cdef int i, _
    for _ in range(MOST_SHORTENINGS):
        for i in range(search.size):
            trial[i] = search.best.at[i] + where(
                trying, share[0] * work.move[i] * work.unit[i], splat(0)
            )
        over = measure_height(work, trial, trying) - (start - share[0] * gap)
        trying_here = trying & is_number(over)
        for i in range(search.size):
            trial[i] -= where(trying_here, over * work.back[i] * work.unit[i], splat(0))
            search.step[i] = where(
                trying, (trial[i] - search.best.at[i]) / work.unit[i], search.step[i]
            )
        reached = measure_height(work, trial, trying_here)
        gains = measure(search, trying_here) & trying_here
        gains &= less(merit, search.trial.value - price * vabs(reached - work.target[0]))
        keep(search, gains)
        here[0] = where(gains, reached, here[0])
        moved, trying = moved | gains, trying & ~gains
        if not any_lane(trying) or is_raised(search.stop):
            break
        share[0] = where(trying, 0.3 * share[0], share[0])
    return moved


cdef vec constrain_lanes(Constraint* work, vec* arrived) noexcept nogil:
    """From search.trial.at to search.best.at. Returns the peak."""
    cdef Search* search = work.search
    cdef int i, _, size = search.size
    cdef vec here = measure_height(work, search.trial.at, ~no_lanes()), peak = splat(NAN)
    # A resample's peak is about the root of `size` standard errors from where it was drawn.
    cdef vec reach = splat(max(4.0, 1.5 * math.sqrt(size))), gap, share
    cdef bits done, active = measure(search, ~no_lanes()) & is_number(here)
    cdef Proposal step
    keep(search, ~no_lanes())
    arrived[0] = splat(0)
    if any_lane(active & ~is_number(work.normal[0])):
        done = is_number(work.normal[0])
        measure_normal(work, here, active & ~done)
        for i in range(size):
            work.normal[i] = where(done, work.normal[i], work.before[i])
    for _ in range(MOST_CONSTRAINED_STEPS):
        gap = here - work.target[0]
        step = propose_safely(work, gap, reach, active)
        done = active & less(step.gain, splat(work.tolerance))
        work.pull[0] = where(active, step.pull, work.pull[0])
        peak = where(
            active, search.best.value + where(done, step.rise, -vabs(step.pull * gap)), peak
        )
        arrived[0] = where(active, where(
            done | less(step.gain, splat(NEAR_ENOUGH)), splat(1), splat(0)
        ), arrived[0])
        for i in range(size):
            search.best.at[i] += where(done, work.move[i] * work.unit[i], splat(0))
        active &= ~done & is_finite(step.gain)
        if not any_lane(active) or is_raised(search.stop):
            break

        share = vmin(reach / step.length, splat(1))
        # A price above the pull makes the constrained peak the best, and its floor serves where
        # the pull is nil.
        active = take_step(
            work, active, 1.5 * vabs(step.pull) + 1e-3 * vinverse_root(step.steepness), &share,
            &here,
        )
        if not any_lane(active):
            break
        # The reach follows the step that succeeded, with room to grow.
        reach = where(
            less(share, splat(1)), 2.5 * share * step.length, vmax(reach, 2.0 * step.length)
        )
        measure_normal(work, here, active)
        for i in range(size):
            work.normal[i], work.before[i] = (
                where(active, work.before[i], work.normal[i]), work.normal[i]
            )
        learn_curve(work, active)
    return peak


cdef void constrain_task(
    Constraint* work, Log* log, const double* starts, const int64_t* which, bint is_folded,
    Py_ssize_t start, double* out, Py_ssize_t count,
) noexcept nogil:
    cdef Search* search = work.search
    if not resumes(search, log):
        return
    cdef Columns data = task_columns(which, start, count, is_folded)
    cdef Py_ssize_t left = 1 if is_folded else count - start
    cdef int i, size = search.size
    cdef vec arrived
    cdef vec* own
    load_samples(search, &data)
    if work.height:
        load_height(work.height, &data)
    for i in range(start_rows(size)):
        own = search.trial.at + i if i < size else work.unit + i - size
        own[0] = load(starts + i * count + start, left)
    out += start
    store(out, constrain_lanes(work, &arrived), left)
    store(out + count, arrived, left)
    for i in range(start_rows(size)):
        store(out + (2 + i) * count, search.best.at[i] if i < size else work.unit[i - size], left)


def constrain(
    terms, height, const double[:, ::1] starts, const int64_t[::1] which, Py_ssize_t columns,
    bint is_folded, double tolerance, double[:, ::1] out, Dialogue dialogue, int threads,
    Stop stop not None,
):
    """Writes the peak, whether the search arrived, and where it ended, in the form of a start.

    A dialogue takes the place of both the terms and the height, as in `climb`.
    """
    cdef Py_ssize_t task, count = which.shape[0], width = 1 if is_folded else LANES
    cdef int size = height.mapping.inputs[2] if dialogue is None else dialogue.size
    cdef int thread, rows = start_rows(size)
    shapes = starts.shape[0], starts.shape[1], out.shape[0], out.shape[1]
    if shapes != (rows, count, 2 + rows, count) or threads < 1:
        raise ValueError("the output does not fit the plan")
    cdef Log* logs = logs_of(dialogue, size, count, is_folded)
    cdef Arena arena = Arena()
    cdef Constraint** works = <Constraint**>arena.take(threads * sizeof(Constraint*))
    cdef Constraint* work
    for thread in range(threads):
        works[thread] = work = <Constraint*>arena.take(sizeof(Constraint))
        work.search = new_search(
            new_summands(terms, columns, is_folded, NULL, arena), len(terms), [IN_LOGS] * size, 0,
            None, stop, arena,
        )
        work.height = NULL if logs else new_height(height, columns, tolerance, stop, arena)
        work.tolerance = tolerance
        work.unit = arena.vectors(rows + 2 * size)
        work.target, work.pull = work.unit + size, work.unit + size + 1
        work.normal, work.curve = work.pull + 1, work.pull + 1 + size
        work.move = work.curve + corner(size, 0)
        work.back, work.before = work.move + size, work.move + 2 * size
    for task in prange(
        (count + width - 1) // width, nogil=True, num_threads=threads, schedule="dynamic"
    ):
        if not is_raised(&stop.flag):
            constrain_task(
                works[threadid()], logs + task if logs else NULL, &starts[0, 0], &which[0],
                is_folded, task * width, &out[0, 0], count,
            )
