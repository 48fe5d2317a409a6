# A family's quantiles, by its formula or by Newton's method. _families/form.py has the terms.

cdef enum:
    MOST_QUANTILE_STEPS = 300

# Of the log hazard. The last step is taken, so the error left is about its square.
cdef double LEVEL_TOLERANCE = 1e-6


cdef struct Law:
    # Each takes a tile. _runtime/laws.py says what goes in and comes out.
    Machine* hazard
    Machine* place
    Machine* tail
    Machine* density
    Machine* ends
    bint is_closed, takes_hazards, is_upper, is_constant, by_density, has_centre
    # On the axis: where the hazard is one, and the distance over which it grows by e.
    vec centre, width
    # The same of a typical member, and its ends in a quadrature: where searches start.
    vec[3] guess
    vec first_reach
    vec[3] places  # its start, its end and, where a quadrature cuts there, its centre


cdef int fill_law(Law* law, code, Arena arena) except -1:
    law.hazard = new_machine(code.hazard, ROWS, arena)
    law.place = new_machine(code.place, ROWS, arena)
    law.tail = new_machine(code.tail, ROWS, arena)
    law.density = new_machine(code.density, ROWS, arena)
    law.ends = new_machine(code.ends, 0, arena)
    law.is_closed, law.is_upper, law.is_constant = code.is_closed, code.is_upper, code.is_constant
    law.by_density, law.takes_hazards = code.by_density, code.takes_hazards
    law.guess[0] = law.guess[1] = law.guess[2] = splat(0)
    law.first_reach = splat(1)
    return 0


cdef void set_law(Law* law, const vec* coordinates) noexcept nogil:
    cdef Machine* machines[5]
    cdef int i, k
    machines[:] = [law.place, law.tail, law.ends, law.hazard, law.density]
    for i in range(5 if law.by_density else 3):
        for k in range(machines[i].fixed_count):
            machines[i].fixed[k] = coordinates[k]
        run_scalars(machines[i], ON_FIXED)
    law.has_centre = False
    law.places[0], law.places[1] = law.ends.outputs[0][0], law.ends.outputs[1][0]


cdef void solve_levels(Law* law, const vec* level, vec* w, int count) noexcept nogil:
    """Move each w to where the hazard has this logarithm. The twin of from_form.solve_level."""
    cdef vec[ROWS] low, high, reach, previous, gap, step
    cdef bits[ROWS] waiting
    cdef const vec* hazard = law.hazard.outputs[0]
    cdef const vec* slope = law.hazard.outputs[1]
    cdef bits left, short, settled, bracketed, trusted
    cdef vec target, size
    cdef int i, iteration
    for iteration in range(MOST_QUANTILE_STEPS):
        memcpy(law.hazard.rows[0], w, count * sizeof(vec))
        run_stage(law.hazard, ON_ROWS, count)
        left = no_lanes()
        for i in range(count):
            gap[i] = level[i] - any_log(vmax(hazard[i], splat(0)))
            step[i] = gap[i] * hazard[i] / slope[i]
            settled = less(vabs(gap[i]), splat(LEVEL_TOLERANCE)) & is_finite(step[i])
            if iteration == 0:
                waiting[i] = is_finite(level[i])
            w[i] += where(waiting[i] & settled, step[i], splat(0))
            waiting[i] &= ~settled
            left |= waiting[i]
        if not any_lane(left):
            return
        for i in range(count):
            if iteration == 0:
                low[i], reach[i] = splat(-INFINITY), law.first_reach
                high[i] = previous[i] = splat(INFINITY)
            short, target, size = less(splat(0), gap[i]), w[i] + step[i], vabs(step[i])
            low[i], high[i] = where(short, w[i], low[i]), where(short, high[i], w[i])
            bracketed = is_finite(high[i] - low[i])
            trusted = less(low[i], target) & less(target, high[i]) & less(
                size, where(bracketed, 0.75 * previous[i], 4.0 * reach[i])
            )
            target = where(trusted, target, where(
                bracketed, 0.5 * (low[i] + high[i]), w[i] + where(short, reach[i], -reach[i])
            ))
            reach[i] = where(trusted, vmax(reach[i], size), reach[i] * (4.0 + 4e-3 * reach[i]))
            previous[i] = vabs(target - w[i])
            w[i] = where(waiting[i], target, w[i])
            waiting[i] &= less(1e-15 * vabs(w[i]), previous[i]) & is_finite(w[i])


cdef void find_centre(Law* law, const vec* level, vec* w, int count) noexcept nogil:
    """The first level is zero. The others are solved with it, from the typical member's."""
    memcpy(w, law.guess, count * sizeof(vec))
    solve_levels(law, level, w, count)
    law.hazard.rows[0][0] = w[0]
    run_stage(law.hazard, ON_ROWS, 1)
    law.centre, law.width, law.has_centre = w[0], inverse(law.hazard.outputs[1][0]), True


cdef void axis_at(Law* law, const vec* level, vec* w, int count) noexcept nogil:
    cdef vec zero = splat(0)
    cdef int i
    if not law.has_centre:
        find_centre(law, &zero, w, 1)
    for i in range(count):
        w[i] = law.centre + law.width * level[i]
    solve_levels(law, level, w, count)


cdef const vec* points_at(Law* law, const vec* level, int count) noexcept nogil:
    """At levels, or at hazards if the law takes those."""
    if law.is_closed:
        memcpy(law.place.rows[0], level, count * sizeof(vec))
    else:
        axis_at(law, level, law.place.rows[0], count)
    run_stage(law.place, ON_ROWS, count)
    return law.place.outputs[0]
