# The closed forms, on scratch.rate. _probability/closed_form.py derives them.

cdef inline vec all_ring_before(
    const vec* clocks, int count, vec rival, vec* chance
) noexcept nogil:
    cdef int subset, j
    cdef vec total, weighted
    chance[0] = splat(1)
    for subset in range(1, 1 << count):
        total, weighted = rival, splat(0)
        for j in range(count):
            if subset >> j & 1:
                total += clocks[j]
                weighted += clocks[j] * chance[subset ^ 1 << j]
        chance[subset] = weighted / total
    return chance[(1 << count) - 1]


cdef inline void rising_position(
    Scratch* scratch, vec strength, vec stress, vec growth, vec* uses
) noexcept nogil:
    cdef vec[MOST_OUTCOMES] clocks
    cdef vec holds
    cdef int d, spares = scratch.system.spares
    clocks[0] = strength
    uses[0] = stress / (stress + strength)
    for d in range(1, spares + 1):
        clocks[d] = clocks[d - 1] * growth
        holds = stress + clocks[d]
        if d == 1:
            # The usual case, with one division.
            uses[d] = stress * strength / (holds * (holds + strength))
        else:
            uses[d] = stress / holds * all_ring_before(clocks, d, holds, scratch.values)
    if scratch.system.failure:
        uses[spares + 1] = all_ring_before(clocks, spares + 1, stress, scratch.values)


cdef inline void falling_position(
    int spares, vec strength, vec stress, vec decay, vec* uses
) noexcept nogil:
    cdef vec total = stress, all_failed = splat(1), share
    cdef int d
    for d in range(spares + 1):
        total += strength
        share = inverse(total)
        uses[d] = all_failed * strength * share
        all_failed = stress * share
        strength *= decay
    uses[spares + 1] = all_failed


cdef void fresh_position(
    const System* system, vec strength, vec stress, vec step, vec* uses
) noexcept nogil:
    cdef Chances[MOST_OUTCOMES] units
    cdef vec share
    cdef int d
    for d in range(system.spares + 1):
        share = inverse(strength + stress)
        if system.kinds[0] == FALLING_POWER:
            units[d] = Chances(strength * share, stress * share)
        else:
            units[d] = Chances(stress * share, strength * share)
        strength *= step
    use_fresh_stresses(system.spares, units, uses)


cdef vec closed_cascade(Scratch* scratch, vec step) noexcept nogil:
    """`step` is k^exponent, the factor between the rates of successive units."""
    cdef const System* system = scratch.system
    cdef vec strength, stress
    cdef int position
    for position in range(system.component_count):
        if system.twin[position] == position:
            strength = scratch.rate[system.strength[position]]
            stress = scratch.rate[system.stress[position]]
            if system.fresh_stress:
                fresh_position(system, strength, stress, step, uses_of(scratch, position))
            elif system.kinds[0] == FALLING_POWER:
                falling_position(system.spares, strength, stress, step, uses_of(scratch, position))
            else:
                rising_position(scratch, strength, stress, step, uses_of(scratch, position))
    return share_spares(scratch)


cdef inline Chances closed_component(Scratch* scratch, int component) noexcept nogil:
    cdef const System* system = scratch.system
    cdef bint rising = system.kinds[0] != FALLING_POWER
    cdef vec strength = scratch.rate[system.strength[component]]
    cdef vec stress = scratch.rate[system.stress[component]], upper, opener, closer, rest, share
    cdef Chances chances
    if system.has_upper:
        upper = scratch.rate[system.upper[component]]
        opener = stress if rising else upper
        closer = upper if rising else stress
        rest = inverse(strength + closer)
        share = inverse(strength + closer + opener)
        chances.works = opener * share * (strength * rest)
        chances.fails = (strength + closer) * share + opener * share * (closer * rest)
    else:
        share = inverse(strength + stress)
        chances.works = (stress if rising else strength) * share
        chances.fails = (strength if rising else stress) * share
    return chances


cdef vec run_race(Scratch* scratch) noexcept nogil:
    cdef const System* system = scratch.system
    cdef vec* value = scratch.values
    cdef vec rate, total, weighted
    cdef int state, step
    value[FAILS] = splat(system.failure)
    value[WORKS] = splat(not system.failure)
    for state in range(2, system.state_count):
        total = weighted = splat(0)
        for step in range(system.first_step[state], system.first_step[state + 1]):
            rate = system.step_count[step] * scratch.rate[system.step_clock[step]]
            total += rate
            weighted += rate * value[system.step_target[step]]
        value[state] = weighted / total
    return value[system.state_count - 1]


cdef vec closed_form(Scratch* scratch, vec step) noexcept nogil:
    cdef int component
    if scratch.system.form == CASCADE:
        return closed_cascade(scratch, step)
    if scratch.system.form != OWN_LOADS:
        return run_race(scratch)
    for component in range(scratch.system.component_count):
        scratch.components[component] = closed_component(scratch, component)
    return structure(scratch)
