# Newton's method with no safeguards, for starts that are very near a peak.
#
# It needs no value of the objective, and for a few parameters it stays in registers. A lane counts
# only if every step shrank, and it arrived where climb.pxi would call that a peak. The rest climb.
# Each step is a long chain of scalars, so a batch of vectors takes it side by side.

cdef enum:
    MOST_SPRINT_STEPS = 6
    LARGEST_SPRINT = 4  # in parameters


cdef struct Sprinter:
    # One vector of the batch. Its outcome is STALLED where it did not arrive.
    vec[LARGEST_SPRINT] at
    vec outcome, last_gain
    bits active


cdef void load_stored(const Search* search) noexcept nogil:
    """What all the samples share, for every vector of the batch."""
    cdef Columns first = columns_from(NULL, 0, 1)
    cdef const Summand* summand
    cdef const Machine* machine
    cdef int s, i, vector
    for s in range(search.summand_count):
        summand, machine = &search.summands[s], search.summands[s].machine
        for vector in range(BATCH):
            for i in range(machine.fixed_count):
                machine.fixed[i * BATCH + vector] = row_of(&summand.fixed, &first, i)
            for i in range(machine.row_count):
                if not summand.picks[i]:
                    gather(
                        machine.rows[i] + vector * summand.length, &summand.rows[i], &first, 0,
                        summand.length,
                    )
        run_batch(machine, ON_FIXED)


cdef void load_drawn(const Search* search, const vec* drawn, int vector) noexcept nogil:
    cdef const Summand* summand
    cdef int s
    for s in range(search.summand_count):
        summand = &search.summands[s]
        pick_rows(summand, drawn, vector)
        run_rows(summand.machine, ON_ROWS, summand.length, vector)


cdef void sum_batch(const Search* search, const Sprinter* batch) noexcept nogil:
    """As sum_at, for the vectors that have an active lane."""
    cdef const Summand* summand
    cdef int s, i, vector
    for s in range(search.summand_count):
        summand = &search.summands[s]
        for i in range(summand.machine.free_count):
            for vector in range(BATCH):
                summand.machine.free[i * BATCH + vector] = batch[vector].at[summand.places[i]]
        run_batch(summand.machine, ON_FREE)
        for vector in range(BATCH):
            if any_lane(batch[vector].active):
                run_rows(summand.machine, ON_BOTH, summand.length, vector)
        run_batch(summand.machine, ON_SUMS)


cdef inline void sprint_step(Search* search, Sprinter* own, int size) noexcept nogil:
    """From the derivatives in search.trial."""
    cdef Point* trial = &search.trial
    cdef const Goal* goal = &search.goal
    cdef vec[LARGEST_SPRINT * LARGEST_SPRINT] factor
    cdef vec[LARGEST_SPRINT] step, unit
    cdef vec gain = splat(0), least_pivot = splat(INFINITY), steepest = splat(0), pivot, scaled
    cdef bits active = own.active, arrived, done
    cdef int i, j, k
    # As in solve_step.
    for i in range(size):
        for j in range(i):
            factor[corner(i, j)] = trial.information[corner(i, j)]
            for k in range(j):
                factor[corner(i, j)] -= factor[corner(i, k)] * factor[corner(j, k)]
        pivot, step[i] = trial.information[corner(i, i)], trial.gradient[i]
        for j in range(i):
            scaled = factor[corner(i, j)] * factor[corner(j, j)]
            pivot -= scaled * factor[corner(i, j)]
            step[i] -= scaled * step[j]
            factor[corner(i, j)] = scaled
        factor[corner(i, i)] = inverse(pivot)
        gain += step[i] * step[i] * factor[corner(i, i)]
        trial.at[i] = own.at[i]
        unit[i] = unit_of(search, trial, i)
        active &= less(splat(0), pivot) & less(splat(0), unit[i])
        least_pivot = vmin(least_pivot, pivot * unit[i] * unit[i])
        steepest = vmax(steepest, vabs(trial.gradient[i] * unit[i]))
    active &= less(gain, 0.5 * own.last_gain)
    for i in range(size - 1, -1, -1):
        step[i] *= factor[corner(i, i)]
        for j in range(i + 1, size):
            step[i] -= factor[corner(j, i)] * step[j]
        own.at[i] += where(active, step[i], splat(0))
    done = less(gain, splat(goal.gain)) & less(steepest, 100 * goal.size * least_pivot)
    # The last step must also be short, and the peak no flat.
    done &= less(gain + 1e-8, goal.size * goal.size * least_pivot)
    arrived = active & done
    own.outcome = where(arrived, splat(<int>SMOOTH), own.outcome)
    if goal.ridge_gain > 0 and any_lane(arrived):
        arrived &= ~is_clear_peak(search, factor, unit, size)
        own.outcome = where(arrived, splat(<int>EVENTFUL), own.outcome)
    own.active, own.last_gain = active & ~done, gain


cdef inline void sprint_in(Search* search, Sprinter* batch, int size) noexcept nogil:
    cdef bits left
    cdef int vector, _
    for _ in range(MOST_SPRINT_STEPS):
        sum_batch(search, batch)
        left = no_lanes()
        for vector in range(BATCH):
            if any_lane(batch[vector].active):
                add_up_terms(search, size, vector)
                sprint_step(search, &batch[vector], size)
                left |= batch[vector].active
        if not any_lane(left):
            return


cdef void sprint(Search* search, Sprinter* batch) noexcept nogil:
    # With a constant size, the compiler unrolls every loop.
    if search.size == 2:
        sprint_in(search, batch, 2)
    elif search.size == 3:
        sprint_in(search, batch, 3)
    else:
        sprint_in(search, batch, search.size)
