# Newton's method with no safeguards, for starts that are very near a peak.
#
# It needs no value of the objective, and for a few parameters it stays in registers. A lane counts
# only if every step shrank, and it arrived where climb.pxi would call that a peak. The rest climb.

cdef enum:
    MOST_SPRINT_STEPS = 6
    LARGEST_SPRINT = 4  # in parameters


cdef inline vec sprint_in(Search* search, int size) noexcept nogil:
    cdef Point* trial = &search.trial
    cdef const Goal* goal = &search.goal
    cdef vec[LARGEST_SPRINT * LARGEST_SPRINT] factor
    cdef vec[LARGEST_SPRINT] step, unit
    cdef vec gain, last_gain = splat(20), pivot, scaled, least_pivot, steepest
    cdef vec outcome = splat(<int>STALLED)
    cdef bits active = ~no_lanes(), arrived, done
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
            unit[i] = unit_of(search, trial, i)
            active &= less(splat(0), pivot) & less(splat(0), unit[i])
            least_pivot = vmin(least_pivot, pivot * unit[i] * unit[i])
            steepest = vmax(steepest, vabs(trial.gradient[i] * unit[i]))
        active &= less(gain, 0.5 * last_gain)
        for i in range(size - 1, -1, -1):
            step[i] *= factor[corner(i, i)]
            for j in range(i + 1, size):
                step[i] -= factor[corner(j, i)] * step[j]
            trial.at[i] += where(active, step[i], splat(0))
        done = less(gain, splat(goal.gain)) & less(steepest, 100 * goal.size * least_pivot)
        # The last step must also be short, and the peak no flat.
        done &= less(gain + 1e-8, goal.size * goal.size * least_pivot)
        arrived = active & done
        outcome = where(arrived, splat(<int>SMOOTH), outcome)
        if goal.ridge_gain > 0 and any_lane(arrived):
            arrived &= ~is_clear_peak(search, factor, unit, size)
            outcome = where(arrived, splat(<int>EVENTFUL), outcome)
        active &= ~done
        last_gain = gain
        if not any_lane(active):
            break
    return outcome


cdef vec sprint(Search* search) noexcept nogil:
    """Moves search.trial.at, and returns the Outcome: STALLED where that did not arrive."""
    # With a constant size, the compiler unrolls every loop.
    if search.size == 2:
        return sprint_in(search, 2)
    if search.size == 3:
        return sprint_in(search, 3)
    return sprint_in(search, search.size)
