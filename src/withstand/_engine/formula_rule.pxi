# Quadrature over families given by formulas, a tile of nodes at a time.
#
# Where another variable starts or ends, the integrand has a kink, so the range is cut there into
# pieces. Nodes are quantiles. If those would each need a search, an uncut range is instead covered
# by a smooth map fitted to three of them, and weighted by the density.

cdef enum:
    MOST_HALVINGS_BY_DENSITY = 4


cdef inline vec moved_load(const System* system, vec x, int replacement) noexcept nogil:
    cdef double shift = replacement * system.log_factor
    return x if not shift else x + shift if system.in_logs else x * math.exp(shift)


cdef void law_tails(Law* law, Tails* out, int count) noexcept nogil:
    """At the points in the law's own tile."""
    cdef const vec* x = law.tail.rows[0]
    cdef const vec* tail = law.tail.outputs[0]
    cdef vec start = law.places[0], end = law.places[1], nothing = splat(-INFINITY)
    cdef vec below = splat(0) if law.is_upper else nothing
    cdef vec above = nothing if law.is_upper else splat(0)
    cdef vec[ROWS] own, other
    cdef int i
    run_stage(law.tail, ON_ROWS, count)
    for i in range(count):
        # The second argument makes a tail that is not a number nothing.
        own[i] = where(less(x[i], end), where(
            less(start, x[i]), vmax(nothing, vmin(tail[i], splat(0))), below
        ), above)
    for i in range(count):
        other[i] = -vexpm1(own[i], &own[i])
    cdef const vec* cdf = &other[0] if law.is_upper else &own[0]
    cdef const vec* sf = &own[0] if law.is_upper else &other[0]
    for i in range(count):
        out[i] = Tails(cdf[i], sf[i])


cdef inline const Tails* tile_tails(
    Scratch* scratch, int population, int replacement
) noexcept nogil:
    """The first to ask within a tile has the whole tile computed."""
    cdef Law* law = &scratch.laws[population]
    cdef int i, entry = population * (scratch.system.spares + 1) + replacement
    if scratch.stamps[entry] != scratch.stamp:
        scratch.stamps[entry] = scratch.stamp
        for i in range(scratch.tile_count):
            law.tail.rows[0][i] = moved_load(scratch.system, scratch.tile[i], replacement)
        law_tails(law, scratch.tile_tails + entry * ROWS, scratch.tile_count)
    return scratch.tile_tails + entry * ROWS


cdef Tails formula_tails(Scratch* scratch, int population, vec x, int replacement) noexcept nogil:
    cdef Law* law = &scratch.laws[population]
    cdef Tails alone
    if scratch.tile_count:
        return tile_tails(scratch, population, replacement)[scratch.tile_index]
    law.tail.rows[0][0] = moved_load(scratch.system, x, replacement)
    law_tails(law, &alone, 1)
    return alone


cdef void nodes_by_quantile(
    Law* law, const Integral* integral, const double* nodes, vec* x, vec* weight, int count
) noexcept nogil:
    cdef vec near = integral.limit.sf if law.is_upper else integral.limit.cdf
    cdef vec far = integral.limit.cdf if law.is_upper else integral.limit.sf
    cdef vec own, other, low = integral.low, high = integral.high
    cdef const double* node
    cdef int i
    for i in range(count):
        node = nodes + NODE * i
        weight[i] = splat(node[1])
        if integral.part == WHOLE:
            x[i] = splat(node[7 if law.takes_hazards else 0])
        else:
            own, other = near + integral.mass * node[3], far + integral.mass * node[2]
            x[i] = any_log1p(vmax(other, splat(1e-300)) / vmax(own, splat(1e-300)))
    if integral.part != WHOLE and not law.takes_hazards:
        log_rows(x, x, count)
    cdef const vec* points = points_at(law, x, count)
    # Rounding must not carry a node across a step.
    low = where(is_finite(low), low + (4e-16 * vabs(low) + 1e-300), splat(-DBL_MAX))
    high = where(is_finite(high), high - (4e-16 * vabs(high) + 1e-300), splat(DBL_MAX))
    for i in range(count):
        x[i] = vmin(vmax(points[i], low), high)


cdef void nodes_by_density(
    Law* law, const Integral* integral, const double* nodes, vec* x, vec* weight, int count
) noexcept nogil:
    """The map is u + A (e^u - 1) - B (e^-u - 1), with A and B in `limit`."""
    cdef vec rise = law.width * integral.limit.sf, fall = law.width * integral.limit.cdf
    cdef const double* node
    cdef int i
    for i in range(count):
        node = nodes + NODE * i
        law.density.rows[0][i] = (
            law.centre + law.width * node[4] + rise * (node[5] - 1) - fall * (node[6] - 1)
        )
        weight[i] = law.width + rise * node[5] + fall * node[6]
    run_stage(law.density, ON_ROWS, count)
    for i in range(count):
        weight[i] *= vexp(law.density.outputs[0][i])
        weight[i] = where(is_number(weight[i]), weight[i], splat(0))
        x[i] = law.density.outputs[1][i]


cdef void condition_on(
    Machine* copula, Law* law, const vec* x, Tails* at, int count
) noexcept nogil:
    """Turn tails at x into those given that this law's variable is x too."""
    cdef Tails[ROWS] given
    cdef int i
    memcpy(law.tail.rows[0], x, count * sizeof(vec))
    law_tails(law, given, count)
    for i in range(count):
        copula.rows[0][i], copula.rows[1][i] = at[i].cdf, at[i].sf
        copula.rows[2][i], copula.rows[3][i] = given[i].cdf, given[i].sf
    run_stage(copula, ON_ROWS, count)
    for i in range(count):
        at[i] = Tails(copula.outputs[0][i], copula.outputs[1][i])


cdef void add_tails(
    Scratch* scratch, const Integral* integral, const vec* x, const vec* weight, int count,
    vec* total,
) noexcept nogil:
    """The commonest integrand, without a call for each node."""
    cdef Law* law = &scratch.laws[integral.subject]
    cdef Tails[ROWS] at
    cdef vec cdf = total[0], sf = total[1], mass = total[2]
    cdef int i
    memcpy(law.tail.rows[0], x, count * sizeof(vec))
    law_tails(law, at, count)
    if scratch.copula:
        condition_on(scratch.copula, &scratch.laws[integral.population], x, at, count)
    for i in range(count):
        cdf += weight[i] * at[i].cdf
        sf += weight[i] * at[i].sf
        mass += weight[i]
    total[0], total[1], total[2] = cdf, sf, mass


cdef void add_tile(
    Scratch* scratch, const Integral* integral, const double* nodes, int count, vec* total
) noexcept nogil:
    """By density, one more total is kept: that of the weights."""
    cdef Law* law = &scratch.laws[integral.population]
    cdef vec[ROWS] x, weight
    cdef vec[MOST_OUTCOMES] values
    cdef int i, output
    if integral.part == BY_DENSITY:
        nodes_by_density(law, integral, nodes, x, weight, count)
    else:
        nodes_by_quantile(law, integral, nodes, x, weight, count)
    if integral.term == tails_term:
        add_tails(scratch, integral, x, weight, count, total)
        return
    if not scratch.system.is_nested:
        scratch.tile, scratch.tile_count = x, count
        scratch.stamp += 1
    for i in range(count):
        scratch.tile_index = i
        integral.term(scratch, integral.subject, x[i], values)
        for output in range(integral.outputs):
            total[output] += weight[i] * values[output]
        total[integral.outputs] += weight[i]
    scratch.tile_count = 0


cdef void find_ends(Law* law, const System* system, vec* w) noexcept nogil:
    cdef vec[3] level
    level[0], level[1], level[2] = splat(0), splat(-system.depth), splat(math.log(system.depth))
    find_centre(law, level, w, 3)


cdef void expect_uncut(Scratch* scratch, Integral* integral, vec* result) noexcept nogil:
    cdef const System* system = scratch.system
    cdef Law* law = &scratch.laws[integral.population]
    cdef vec[MOST_OUTCOMES] again
    cdef vec[3] w
    cdef double before = -FIRST_STEP * system.first_node, after = FIRST_STEP * system.last_node
    cdef bits failed = ~no_lanes()
    cdef int output
    if law.by_density:
        find_ends(law, system, w)
        integral.part, integral.mass = BY_DENSITY, splat(1)
        integral.limit = Tails(
            vmax((w[0] - w[1]) / law.width - before, splat(0)) * (1 / math.expm1(before)),
            vmax((w[2] - w[0]) / law.width - after, splat(0)) * (1 / math.expm1(after)),
        )
        refine(scratch, integral, result)
        failed = integral.wanted = ~is_number(result[0])
    if any_lane(failed):
        integral.part, integral.mass = WHOLE, splat(1)
        refine(scratch, integral, again)
        for output in range(integral.outputs):
            result[output] = where(failed, again[output], result[output])


cdef vec next_cut(Scratch* scratch, int population, vec after, vec end) noexcept nogil:
    """The first place past `after` where another variable starts or ends."""
    cdef const System* system = scratch.system
    cdef vec place
    cdef int i, other, replacement
    for i in range(system.cut_count):
        other = system.cuts[i] // 3
        if other != population:
            for replacement in range(system.spares + 1 if system.log_factor else 1):
                place = scratch.laws[other].places[system.cuts[i] % 3]
                place = moved_load(system, place, -replacement)
                end = where(less(after, place) & less(place, end), place, end)
    return end


cdef bits has_cuts(Scratch* scratch, int population) noexcept nogil:
    """Where one leaves more than a negligible chance on both of its sides."""
    cdef vec place = splat(-INFINITY), end = splat(INFINITY)
    cdef vec least = splat(scratch.system.negligible)
    cdef bits found = no_lanes()
    cdef Tails at
    while True:
        place = next_cut(scratch, population, place, end)
        if not any_lane(less(place, end)):
            break
        at = formula_tails(scratch, population, place, 0)
        found |= less(least, at.cdf) & less(least, at.sf)
    return found


cdef void expect_formula(
    Scratch* scratch, Integral* integral, vec limit, vec* result
) noexcept nogil:
    cdef int output, population = integral.population
    cdef Law* law = &scratch.laws[population]
    cdef Part part = integral.part
    cdef vec start = limit if part == ABOVE else splat(-INFINITY)
    cdef vec end = limit if part == BELOW else splat(INFINITY)
    cdef vec[MOST_OUTCOMES] piece
    cdef bits is_cut = ~no_lanes()
    cdef Tails low, high
    if law.is_constant:
        integral.term(scratch, integral.subject, law.places[0], result)
        for output in range(integral.outputs):
            result[output] *= integral.mass
        return
    integral.low, integral.high = start, end
    if part == WHOLE:
        is_cut = has_cuts(scratch, population)
        if any_lane(~is_cut):
            # Across its step, a cut lane would never settle.
            integral.wanted = ~is_cut
            expect_uncut(scratch, integral, result)
    for output in range(integral.outputs):
        result[output] = where(is_cut, splat(0), result[output])

    integral.part, integral.high = ABOVE, start
    while any_lane(is_cut & less(integral.high, end)):
        integral.low = integral.high
        integral.high = next_cut(scratch, population, integral.low, end)
        low = formula_tails(scratch, population, integral.low, 0)
        high = formula_tails(scratch, population, integral.high, 0)
        integral.limit = Tails(low.cdf, high.sf)
        integral.mass = where(less(high.cdf, low.sf), high.cdf - low.cdf, low.sf - high.sf)
        integral.wanted = is_cut & less(splat(0), integral.mass)
        if any_lane(integral.wanted):
            refine(scratch, integral, piece)
            for output in range(integral.outputs):
                result[output] += where(integral.wanted, piece[output], splat(0))


cdef bits set_laws(Scratch* scratch) noexcept nogil:
    """From scratch.loaded, by population and then by coordinate. Returns where all are finite."""
    cdef const System* system = scratch.system
    cdef vec centre
    cdef bits valid = ~no_lanes()
    cdef Law* law
    cdef int i
    for i in range(system.population_count * system.coordinate_count):
        valid &= is_finite(scratch.loaded[i])
    # A lane that has failed borrows the typical member, so that it delays no search.
    for i in range(system.population_count * system.coordinate_count):
        scratch.loaded[i] = where(valid, scratch.loaded[i], splat(system.typical[i]))
    for i in range(system.population_count):
        set_law(&scratch.laws[i], scratch.loaded + i * system.coordinate_count)
    if scratch.copula:
        scratch.copula.fixed[0] = scratch.loaded[system.coordinate_count - 1]
        run_scalars(scratch.copula, ON_FIXED)
    for i in range(system.cut_count):
        if system.cuts[i] % 3 == 2:
            law = &scratch.laws[system.cuts[i] // 3]
            centre = splat(law.takes_hazards)
            law.places[2] = points_at(law, &centre, 1)[0]
    return valid


cdef int prepare_laws(Scratch* scratch, laws, copula, Arena arena) except -1:
    cdef const System* system = scratch.system
    cdef int p, k, entries = system.population_count * (system.spares + 1)
    cdef Law* law
    cdef vec[3] w
    scratch.laws = <Law*>arena.take(system.population_count * sizeof(Law))
    scratch.tile_tails = <Tails*>arena.take(entries * ROWS * sizeof(Tails))
    scratch.stamps = <int64_t*>arena.take(entries * sizeof(int64_t))
    memset(scratch.stamps, 0, entries * sizeof(int64_t))
    scratch.stamp = scratch.tile_count = 0
    scratch.copula = NULL if copula is None else new_machine(copula, ROWS, arena)
    for p in range(system.population_count):
        law = &scratch.laws[p]
        fill_law(law, laws[p], arena)
        if law.by_density:
            for k in range(system.coordinate_count):
                scratch.loaded[k] = splat(system.typical[p * system.coordinate_count + k])
            set_law(law, scratch.loaded)
            find_ends(law, system, w)
            for k in range(3):
                law.guess[k] = where(is_finite(w[k]), w[k], splat(0))
            law.first_reach = where(is_finite(law.width), 4.0 * law.width, splat(1))
    return 0
