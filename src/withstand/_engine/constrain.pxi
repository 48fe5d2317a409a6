# Maximising the likelihood subject to eta = target, in every lane at once. Eta is a quantity on its
# link scale.
#
# It is sequential quadratic programming. The likelihood's Hessian is exact, and eta's is learnt
# from its gradients (the symmetric rank-one update). Each step is projected back onto the
# constraint, and then judged by its likelihood less a price on what it still misses. Gradients,
# Hessians and steps have each parameter in its unit.
#
# quantity.pxi moves all parts of a system at once for those gradients, and integrates only roughly
# for resamples. The starts come from _intervals. A resample's search starts where its sample was
# drawn or, past four parameters, at the sample's row fit, and tries the other start if it does not
# arrive. If it never reaches the target, that resample has no root. A fit at a limit is first taken
# back to where the likelihood has a slope (crest.pxi). Weibull3 is searched by its centre and width
# here, because its scale and threshold run off together.
#
# A search finds only the peak that it starts near. So where several parts can take the blame, or a
# family may have a second peak, _intervals/directions.py gives a bound several starts. The
# furthest answer counts, and if a search is lost beyond that answer, there is no bound.

cdef enum:
    MOST_CONSTRAINED_STEPS = 50  # twenty parts take about a dozen
    MOST_SHORTENINGS = 8
    MOST_DAMPINGS = 6

# A search that can get no further has still arrived, if so little is left to gain.
cdef double NEAR_ENOUGH = 1e-4


cdef struct Constraint:
    Search* search
    LinkedQuantity* quantity  # NULL if Python computes it
    double tolerance
    # The next five lie in this order, as a start holds them and an answer returns them.
    vec* unit
    vec* target
    vec* multiplier  # Lagrange's
    vec* gradient  # of eta. A start that has one is on its target.
    vec* hessian  # of eta: its lower triangle
    vec* move
    vec* back  # the cheapest way to raise eta by one
    vec* trial_gradient
    vec* change  # of eta's gradient, over the last step


cdef struct Proposal:
    vec multiplier, gain, rise, steepness, length
    bits is_indefinite


cdef inline int start_rows(int size) noexcept nogil:
    return 3 * size + 2 + corner(size, 0)


cdef vec measure_eta(Constraint* work, const vec* at, bits wanted) noexcept nogil:
    if work.quantity:
        return eta_at(work.quantity, at)
    ask(work.search.log, 1, at, wanted)
    return answered_etas(work.search.log, 1)[0]


cdef vec measure_with_gradient(Constraint* work, bits wanted) noexcept nogil:
    """Eta at the trial point, with its gradient in work.trial_gradient."""
    cdef Search* search = work.search
    cdef vec* point = work.trial_gradient
    cdef int i
    if work.quantity:
        return eta_and_gradient(work.quantity, search.trial.at, work.unit, work.trial_gradient)
    cdef vec here = measure_eta(work, search.trial.at, wanted)
    for i in range(search.size):
        memcpy(point, search.trial.at, search.size * sizeof(vec))
        point[i] += SLOPE_STEP * work.unit[i]
        ask(search.log, 1 + i, point, wanted)
    cdef const vec* ahead = answered_etas(search.log, search.size)
    for i in range(search.size):
        work.trial_gradient[i] = (ahead[i] - here) * (1 / SLOPE_STEP)
    return here


cdef void keep_gradient(Constraint* work, bits kept) noexcept nogil:
    cdef int i
    for i in range(work.search.size):
        work.change[i] = where(kept, work.trial_gradient[i] - work.gradient[i], work.change[i])
        work.gradient[i] = where(kept, work.trial_gradient[i], work.gradient[i])


cdef bits factorise(Constraint* work, vec weight, vec damping) noexcept nogil:
    """The curvature, by Cholesky's method. Returns where it was not definite."""
    cdef const vec* information = work.search.best.information
    cdef vec entry, across
    cdef int i, j, k
    for i in range(work.search.size):
        across = weight * work.gradient[i]
        for j in range(i + 1):
            k = corner(i, j)
            entry = information[k] * work.unit[i] * work.unit[j] + across * work.gradient[j]
            work.search.factor[k] = entry - work.multiplier[0] * work.hessian[k]
    return cholesky(work.search.factor, work.search.size, damping)


cdef Proposal propose(Constraint* work, vec gap, vec damping) noexcept nogil:
    """Fill in Newton's move, which also closes the gap."""
    cdef const Point* best = &work.search.best
    cdef const vec* factor = work.search.factor
    cdef int i, size = work.search.size
    cdef vec weight = splat(0), augmented, per_across
    cdef Proposal proposal
    proposal.steepness = dot(work.gradient, work.gradient, size)
    for i in range(size):
        weight += vabs(
            best.information[corner(i, i)] * work.unit[i] * work.unit[i]
            - work.multiplier[0] * work.hessian[corner(i, i)]
        )
        work.move[i], work.back[i] = best.gradient[i] * work.unit[i], work.gradient[i]
    # Curvature added across the constraint changes no step, and makes the matrix definite.
    weight = (weight + 1e-6) / proposal.steepness
    proposal.is_indefinite = factorise(work, weight, damping)
    solve_forward(factor, work.move, size)
    solve_forward(factor, work.back, size)
    per_across = inverse(dot(work.back, work.back, size))
    augmented = -(gap + dot(work.back, work.move, size)) * per_across
    for i in range(size):
        work.move[i] += augmented * work.back[i]
        work.back[i] *= per_across
    proposal.multiplier = augmented + weight * gap
    proposal.gain = dot(work.move, work.move, size)
    solve_backward(factor, work.move, size)
    solve_backward(factor, work.back, size)
    proposal.rise = 0.5 * (weight * gap * gap - proposal.gain)
    for i in range(size):
        proposal.rise += best.gradient[i] * work.unit[i] * work.move[i]
    proposal.length = vroot(dot(work.move, work.move, size))
    return proposal


cdef Proposal propose_safely(Constraint* work, vec gap, vec reach, bits active) noexcept nogil:
    """Where the curvature is not definite, or nearly not, forget what was learnt, and then damp."""
    cdef vec damping = splat(0)
    cdef Proposal proposal = propose(work, gap, damping)
    cdef bits wild = active & proposal.is_indefinite
    cdef int i
    if any_lane(wild):
        for i in range(corner(work.search.size, 0)):
            work.hessian[i] = where(wild, splat(0), work.hessian[i])
        proposal = propose(work, gap, damping)
    for i in range(MOST_DAMPINGS):
        wild = proposal.is_indefinite
        if i < 2:
            # A step far too long comes from a curvature that is only just definite.
            wild |= less(2.0 * reach, proposal.length) & less(splat(1), proposal.gain)
        if not any_lane(wild & active):
            break
        damping = where(wild, 4.0 * damping + 0.25, damping)
        proposal = propose(work, gap, damping)
    return proposal


cdef void update_hessian(Constraint* work, bits going) noexcept nogil:
    """From the step just taken, and the change of the gradient over it."""
    cdef const vec* step = work.search.step
    cdef vec* miss = work.change
    cdef int i, j, size = work.search.size
    for i in range(size):
        for j in range(size):
            miss[i] -= work.hessian[corner(max(i, j), min(i, j))] * step[j]
    memcpy(work.move, miss, size * sizeof(vec))
    solve_forward(work.search.factor, work.move, size)
    cdef vec along = dot(miss, step, size), scaled
    cdef vec softening = work.multiplier[0] * dot(work.move, work.move, size) / along
    # The update multiplies the curvature along one axis by 1 - softening. It is held to 0.3 to 4
    # times, and a miss at right angles to the step, or a step within rounding, is ignored.
    going &= less(vabs(softening), splat(30)) & less(splat(1e-9), dot(step, step, size))
    along *= vmax(splat(1), vmax(softening * (1 / 0.7), softening * (-1 / 3.0)))
    for i in range(size):
        scaled = miss[i] / along
        for j in range(i + 1):
            work.hessian[corner(i, j)] += where(going, scaled * miss[j], splat(0))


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
        over = measure_eta(work, trial, trying) - (start - share[0] * gap)
        trying_here = trying & is_number(over)
        for i in range(search.size):
            trial[i] -= where(trying_here, over * work.back[i] * work.unit[i], splat(0))
            search.step[i] = where(
                trying, (trial[i] - search.best.at[i]) / work.unit[i], search.step[i]
            )
        gains = measure(search, trying_here) & trying_here & less(merit, search.trial.value)
        if any_lane(gains):
            reached = measure_with_gradient(work, gains)
            gains &= less(merit, search.trial.value - price * vabs(reached - work.target[0]))
            keep(search, gains)
            keep_gradient(work, gains)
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
    cdef bits is_new = ~is_number(work.gradient[0])
    cdef vec here = work.target[0], peak = splat(NAN)
    if any_lane(is_new):
        here = where(is_new, measure_with_gradient(work, is_new), here)
        keep_gradient(work, is_new)
    # A resample's peak is about the root of `size` standard errors from where it was drawn.
    cdef vec reach = splat(max(4.0, 1.5 * math.sqrt(size))), gap, share, price
    cdef bits done, active = measure(search, ~no_lanes()) & is_number(here)
    cdef Proposal step
    keep(search, ~no_lanes())
    arrived[0] = splat(0)
    for _ in range(MOST_CONSTRAINED_STEPS):
        gap = here - work.target[0]
        step = propose_safely(work, gap, reach, active)
        done = active & less(step.gain, splat(work.tolerance))
        work.multiplier[0] = where(active, step.multiplier, work.multiplier[0])
        peak = where(
            active, search.best.value + where(done, step.rise, -vabs(step.multiplier * gap)), peak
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
        # A price above the multiplier makes the constrained peak the best. Its floor serves where
        # the multiplier is zero.
        price = 1.5 * vabs(step.multiplier) + 1e-3 * vinverse_root(step.steepness)
        active = take_step(work, active, price, &share, &here)
        if not any_lane(active):
            break
        # The reach follows the step that succeeded, with room to grow.
        reach = where(
            less(share, splat(1)), 2.5 * share * step.length, vmax(reach, 2.0 * step.length)
        )
        update_hessian(work, active)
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
    cdef vec* row
    load_samples(search, &data)
    if work.quantity:
        load_quantity(work.quantity, &data)
    for i in range(start_rows(size)):
        row = search.trial.at + i if i < size else work.unit + i - size
        row[0] = load(starts + i * count + start, left)
    out += start
    store(out, constrain_lanes(work, &arrived), left)
    store(out + count, arrived, left)
    for i in range(start_rows(size)):
        store(out + (2 + i) * count, search.best.at[i] if i < size else work.unit[i - size], left)


def constrain(
    terms, quantity, const double[:, ::1] starts, const int64_t[::1] which, Py_ssize_t columns,
    bint is_folded, double tolerance, double[:, ::1] out, Dialogue dialogue, int threads,
    Stop stop not None,
):
    """Writes the peak, whether the search arrived, and where it ended, in the form of a start.

    A dialogue takes the place of both the terms and the quantity, as in `climb`.
    """
    cdef Py_ssize_t task, count = which.shape[0], width = 1 if is_folded else LANES
    cdef int size = quantity.mapping.inputs[2] if dialogue is None else dialogue.size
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
        work.quantity = NULL if logs else new_quantity(quantity, columns, tolerance, stop, arena)
        work.tolerance = tolerance
        work.unit = arena.vectors(rows + 3 * size)
        work.target, work.multiplier = work.unit + size, work.unit + size + 1
        work.gradient = work.multiplier + 1
        work.hessian = work.gradient + size
        work.move = work.hessian + corner(size, 0)
        work.back, work.change = work.move + size, work.move + 2 * size
        work.trial_gradient = work.change + size
    for task in prange(
        (count + width - 1) // width, nogil=True, num_threads=threads, schedule="dynamic"
    ):
        if not is_raised(&stop.flag):
            constrain_task(
                works[threadid()], logs + task if logs else NULL, &starts[0, 0], &which[0],
                is_folded, task * width, &out[0, 0], count,
            )
