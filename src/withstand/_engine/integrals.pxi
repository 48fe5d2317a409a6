# Each system as an expectation. _probability/integrals.py has the same formulas.

ctypedef void (*Term)(Scratch*, int, vec, vec*) noexcept nogil


cdef inline void expect_over(
    Scratch* scratch, int population, Term term, int subject, int outputs, vec* result,
    Part part, vec limit,
) noexcept nogil:
    cdef Integral integral
    integral.population, integral.part = population, part
    integral.term, integral.subject, integral.outputs = term, subject, outputs
    integral.mass, integral.wanted = splat(1), ~no_lanes()
    if part != WHOLE:
        integral.limit = tails(scratch, population, limit)
        integral.mass = integral.limit.sf if part == ABOVE else integral.limit.cdf
    if scratch.system.by_formula:
        expect_formula(scratch, &integral, limit, result)
    else:
        refine(scratch, &integral, result)


cdef inline vec expect_one(Scratch* scratch, int population, Term term) noexcept nogil:
    cdef vec result
    expect_over(scratch, population, term, population, 1, &result, WHOLE, splat(0))
    return result


cdef void tails_term(Scratch* scratch, int population, vec x, vec* out) noexcept nogil:
    cdef Tails at = tails(scratch, population, x)
    out[0], out[1] = at.cdf, at.sf


cdef void between_term(Scratch* scratch, int component, vec x, vec* out) noexcept nogil:
    """The chances that x is, and is not, between the component's two stresses."""
    cdef Tails lower = tails(scratch, scratch.system.stress[component], x)
    cdef Tails upper = tails(scratch, scratch.system.upper[component], x)
    out[0], out[1] = lower.cdf * upper.sf, lower.sf + lower.cdf * upper.cdf


cdef void position_term(Scratch* scratch, int strength, vec load, vec* uses) noexcept nogil:
    cdef vec all_failed = splat(1)
    cdef Tails unit
    cdef int d
    for d in range(scratch.system.spares + 1):
        unit = tails_of_unit(scratch, strength, load, d)
        uses[d] = all_failed * unit.sf
        all_failed *= unit.cdf
    uses[scratch.system.spares + 1] = all_failed


cdef void replacement_term(Scratch* scratch, int strength, vec load, vec* out) noexcept nogil:
    cdef Tails unit = tails_of_unit(scratch, strength, load, scratch.replacement)
    out[0], out[1] = unit.sf, unit.cdf


cdef void integrate_position(Scratch* scratch, int position) noexcept nogil:
    cdef const System* system = scratch.system
    cdef int d, strength = system.strength[position], stress = system.stress[position]
    cdef vec* uses = uses_of(scratch, position)
    cdef Chances[MOST_OUTCOMES] units
    if not system.fresh_stress:
        expect_over(
            scratch, stress, position_term, strength, system.spares + 2, uses, WHOLE, splat(0)
        )
        return
    for d in range(system.spares + 1):
        scratch.replacement = d
        expect_over(scratch, stress, replacement_term, strength, 2, uses, WHOLE, splat(0))
        units[d] = Chances(uses[0], uses[1])
    use_fresh_stresses(system.spares, units, uses)


cdef inline void spread_to_components(Scratch* scratch) noexcept nogil:
    cdef int component
    for component in range(scratch.system.component_count):
        scratch.components[component] = scratch.by_population[scratch.system.strength[component]]


cdef inline void set_survivors(Scratch* scratch, vec load) noexcept nogil:
    cdef Tails at
    cdef int p
    for p in range(scratch.system.population_count):
        if scratch.system.is_strength[p]:
            at = tails(scratch, p, load)
            scratch.by_population[p] = Chances(at.sf, at.cdf)
    spread_to_components(scratch)


cdef void shared_load_term(Scratch* scratch, int _, vec load, vec* out) noexcept nogil:
    set_survivors(scratch, load)
    out[0] = structure(scratch)


cdef void critical_term(Scratch* scratch, int population, vec x, vec* out) noexcept nogil:
    cdef vec[2] between
    between_term(scratch, 0, x, between)
    set_survivors(scratch, x)
    out[0] = importance(scratch, population) * between[scratch.system.failure]


cdef inline Chances within(Tails low, Tails high) noexcept nogil:
    """Of a value between two points."""
    cdef vec inside = where(less(high.cdf, low.sf), high.cdf - low.cdf, low.sf - high.sf)
    return Chances(vmax(inside, splat(0)), vmin(low.cdf + high.sf, splat(1)))


cdef inline bint has_fixed_window(const Scratch* scratch, int component) noexcept nogil:
    """Between two numbers, nothing needs to be integrated."""
    cdef const System* system = scratch.system
    return (
        system.has_upper and system.by_formula
        and scratch.laws[system.stress[component]].is_constant
        and scratch.laws[system.upper[component]].is_constant
    )


cdef Tails system_tails(Scratch* scratch, int load) noexcept nogil:
    """Of the system's strength, at a load that is a number."""
    cdef int last = scratch.system.node_count - 1
    cdef vec fails
    set_survivors(scratch, scratch.laws[load].places[0])
    sweep(scratch.system, scratch.components, True, scratch.values)
    fails = scratch.values[last]
    sweep(scratch.system, scratch.components, False, scratch.values)
    return Tails(fails, scratch.values[last])


cdef void band_term(Scratch* scratch, int _, vec upper, vec* out) noexcept nogil:
    cdef int p
    for p in range(scratch.system.population_count):
        if scratch.system.is_strength[p]:
            scratch.by_population[p] = within(scratch.at_lower[p], tails(scratch, p, upper))
    spread_to_components(scratch)
    out[0] = structure(scratch)


cdef void each_window_term(Scratch* scratch, int _, vec lower, vec* out) noexcept nogil:
    cdef int p, upper = scratch.system.upper[0]
    for p in range(scratch.system.population_count):
        scratch.at_lower[p] = tails(scratch, p, lower)
    expect_over(scratch, upper, band_term, 0, 1, out, ABOVE, lower)
    if scratch.system.failure:
        out[0] += scratch.at_lower[upper].cdf


cdef void mixed_loads_term(Scratch* scratch, int _, vec load, vec* out) noexcept nogil:
    cdef const System* system = scratch.system
    cdef vec[2] own
    cdef Tails at
    cdef int component, strength
    for component in range(system.component_count):
        strength = system.strength[component]
        at = tails(scratch, strength, load)
        if system.form == SHARED_STRESS:
            expect_over(scratch, strength, tails_term, system.upper[component], 2, own, ABOVE, load)
            scratch.components[component] = Chances(own[1], at.cdf + own[0])
        else:
            expect_over(
                scratch, strength, tails_term, system.stress[component], 2, own, BELOW, load
            )
            scratch.components[component] = Chances(own[0], at.sf + own[1])
    out[0] = structure(scratch)


cdef Chances integrate_component(Scratch* scratch, int component) noexcept nogil:
    cdef const System* system = scratch.system
    cdef int strength = system.strength[component], stress = system.stress[component]
    cdef vec[2] result
    if has_fixed_window(scratch, component) and not scratch.laws[strength].is_constant:
        return within(
            tails(scratch, strength, scratch.laws[stress].places[0]),
            tails(scratch, strength, scratch.laws[system.upper[component]].places[0]),
        )
    if system.has_upper:
        expect_over(scratch, strength, between_term, component, 2, result, WHOLE, splat(0))
    elif system.widths[strength] < system.widths[stress]:
        expect_over(scratch, strength, tails_term, stress, 2, result, WHOLE, splat(0))
    else:
        expect_over(scratch, stress, tails_term, strength, 2, result, WHOLE, splat(0))
        return Chances(result[1], result[0])
    return Chances(result[0], result[1])


cdef vec integrate(Scratch* scratch) noexcept nogil:
    cdef const System* system = scratch.system
    cdef vec total = splat(0)
    cdef Chances both
    cdef int i
    if system.form == CASCADE:
        for i in range(system.component_count):
            if system.twin[i] == i:
                integrate_position(scratch, i)
        return share_spares(scratch)
    if system.form == OWN_LOADS:
        for i in range(system.component_count):
            if system.twin[i] == i:
                scratch.components[i] = integrate_component(scratch, i)
            else:
                scratch.components[i] = scratch.components[system.twin[i]]
        return structure(scratch)
    if system.form == SYSTEM_WINDOW and has_fixed_window(scratch, 0):
        both = within(
            system_tails(scratch, system.stress[0]), system_tails(scratch, system.upper[0])
        )
        return both.fails if system.failure else both.works
    if system.form == SYSTEM_WINDOW:
        for i in range(system.population_count):
            if system.is_strength[i]:
                total += expect_one(scratch, i, critical_term)
        return total
    if system.form == SHARED_LOAD:
        return expect_one(scratch, system.stress[0], shared_load_term)
    if system.form == EACH_WINDOW:
        return expect_one(scratch, system.stress[0], each_window_term)
    if system.form == SHARED_STRESS:
        return expect_one(scratch, system.stress[0], mixed_loads_term)
    return expect_one(scratch, system.upper[0], mixed_loads_term)
