# Newton's method with no safeguards, for starts that are very near a clear peak.
#
# It needs no value of the objective, and for a few parameters it stays in registers. A lane counts
# only if every step shrank, and it arrived where climb.pxi would call that SMOOTH. The rest climb.

cdef enum:
    MOST_SPRINT_STEPS = 6
    LARGEST_SPRINT = 4  # in parameters


cdef inline bits sprint_in(Search* search, int size) noexcept nogil:
    cdef Point* trial = &search.trial
    cdef const Goal* goal = &search.goal
    cdef vec[LARGEST_SPRINT * LARGEST_SPRINT] factor
    cdef vec[LARGEST_SPRINT] step
    cdef vec gain, last_gain = splat(20), pivot, scaled, unit, least_pivot, steepest
    cdef bits active = ~no_lanes(), arrived = no_lanes(), done
    cdef int i, j, k, _
    for _ in range(MOST_SPRINT_STEPS):
        add_up_terms(search, size)
        gain, least_pivot, steepest = splat(0), splat(INFINITY), splat(0)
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
            unit = unit_of(search, trial, i)
            active &= less(splat(0), pivot) & less(splat(0), unit)
            least_pivot = vmin(least_pivot, pivot * unit * unit)
            steepest = vmax(steepest, vabs(trial.gradient[i] * unit))
        active &= less(gain, 0.5 * last_gain)
        for i in range(size - 1, -1, -1):
            step[i] *= factor[corner(i, i)]
            for j in range(i + 1, size):
                step[i] -= factor[corner(j, i)] * step[j]
            trial.at[i] += where(active, step[i], splat(0))
        done = less(gain, splat(goal.gain)) & less(steepest, 100 * goal.size * least_pivot)
        arrived |= active & done & less(splat(CLEAR_PEAK), least_pivot)
        active &= ~done
        last_gain = gain
        if not any_lane(active):
            break
    return arrived


cdef bits sprint(Search* search) noexcept nogil:
    """Moves search.trial.at, and returns where that arrived."""
    # With a constant size, the compiler unrolls every loop.
    if search.size == 2:
        return sprint_in(search, 2)
    if search.size == 3:
        return sprint_in(search, 3)
    return sprint_in(search, search.size)
