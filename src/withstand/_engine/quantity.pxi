# Eta, a quantity on its link scale, and its gradient, from the parameters of a search.

# In the order of those in _runtime/stages.py.
cdef enum Link:
    AS_IT_IS, LOGARITHM, LOG_ODDS

# Of a forward difference, in standard errors. Quadrature is smooth to about its square.
cdef double SLOPE_STEP = 1e-5
cdef double CENTRAL_STEP = 1e-4


cdef struct LinkedQuantity:
    # It gives the coordinates of a system, of one law or of a sum. With none, it is the quantity.
    Machine* mapping
    View fixed
    Scratch* scratch
    Law* law
    Reweighted* total
    double level
    # A system's traced formulas with slopes, or NULL. The chain rule takes the parameters, then the
    # value and those slopes, and gives the gradient.
    const TracedRule* sloped
    Machine* chain
    vec* differences
    Link link
    double lowest, highest
    # Parameters are moved in teams, each of one parameter or of one from each of many populations.
    int team_count
    const int* first_of_team
    const int* places
    const int* populations


cdef inline vec linked(const LinkedQuantity* quantity, vec value) noexcept nogil:
    """NaN where the quantity has run out of digits."""
    if quantity.link == LOG_ODDS:
        value = any_log(value / (1.0 - value))
    elif quantity.link == LOGARITHM:
        value = any_log(value)
    return or_nan(less(splat(quantity.lowest), value) & less(value, splat(quantity.highest)), value)


cdef void map_into(const Machine* mapping, vec* coordinates) noexcept nogil:
    cdef int i
    run_scalars(mapping, ON_FREE)
    for i in range(mapping.output_count):
        coordinates[i] = mapping.outputs[i][0]


cdef vec mapped_value(const LinkedQuantity* quantity, bint may_trace) noexcept nogil:
    """At the mapping's free symbols. It leaves quantity.scratch as it is."""
    cdef vec[ROWS] outputs
    cdef vec level = splat(quantity.level)
    cdef Scratch* moved
    if quantity.scratch:
        moved = quantity.scratch.moved
        map_into(quantity.mapping, moved.given)
        return evaluate_given(moved) if may_trace else evaluate_untraced(moved)
    if quantity.total:
        map_into(quantity.mapping, quantity.total.coordinates)
        return vmin(sum_points(&quantity.total.value, quantity.total.coordinates)[0], splat(1))
    map_into(quantity.mapping, outputs)
    if quantity.law:
        set_law(quantity.law, outputs)
        return points_at(quantity.law, &level, 1)[0]
    return outputs[0]


cdef inline void move_to(const Machine* machine, const vec* at, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        machine.free[i] = at[i]


cdef inline vec value_at(const LinkedQuantity* quantity, const vec* at) noexcept nogil:
    """With no link and no reach."""
    move_to(quantity.mapping, at, quantity.mapping.free_count)
    return mapped_value(quantity, True)


cdef inline vec eta_at(const LinkedQuantity* quantity, const vec* at) noexcept nogil:
    return linked(quantity, value_at(quantity, at))


cdef bits differentiate(
    const LinkedQuantity* quantity, const vec* at, const vec* unit, vec* value, vec* gradient
) noexcept nogil:
    """By the traced formulas, or a margin's. Returns the lanes that they leave."""
    cdef int i, size = quantity.mapping.free_count
    cdef const Machine* chain = quantity.chain
    move_to(quantity.mapping, at, size)
    if quantity.total:
        value[0] = reweighted_with_gradient(quantity, unit, gradient)
        return no_lanes()
    if not quantity.sloped:
        return ~no_lanes()
    map_into(quantity.mapping, quantity.scratch.given)
    cdef bits left = run_traced(quantity.sloped, quantity.scratch.given, chain.free + size)
    move_to(chain, at, size)
    run_scalars(chain, ON_FREE)
    value[0] = chain.free[size]
    for i in range(size):
        gradient[i] = chain.outputs[i][0] * unit[i]
    return left


cdef void take_differences(
    const LinkedQuantity* quantity, const vec* at, const vec* unit, double step, vec here,
    bint is_linked, vec* gradient,
) noexcept nogil:
    """Forward ones, without the traced formulas. `here` is eta if `is_linked`, or the value."""
    cdef vec* point = quantity.mapping.free
    cdef vec[MOST_OUTCOMES] values
    cdef const int* places
    cdef int team, i, count, first
    move_to(quantity.mapping, at, quantity.mapping.free_count)
    if quantity.team_count < quantity.mapping.free_count:
        map_into(quantity.mapping, quantity.scratch.given)
        set_unmoved(quantity.scratch)
    for team in range(quantity.team_count):
        first = quantity.first_of_team[team]
        places, count = quantity.places + first, quantity.first_of_team[team + 1] - first
        for i in range(count):
            point[places[i]] += step * unit[places[i]]
        if count == 1:
            values[0], values[1] = here, mapped_value(quantity, False)
        else:
            map_into(quantity.mapping, quantity.scratch.moved.given)
            each_moved(quantity.scratch, quantity.populations + first, count, values)
        for i in range(count == 1, count + 1 if is_linked else 0):
            values[i] = linked(quantity, values[i])
        for i in range(count):
            gradient[places[i]] = (values[1 + i] - values[0]) * (1 / step)
            point[places[i]] = at[places[i]]


cdef vec value_and_gradient(
    const LinkedQuantity* quantity, const vec* at, const vec* unit, vec* gradient
) noexcept nogil:
    """With no link and no reach, and with each parameter in its unit."""
    cdef int i, size = quantity.mapping.free_count
    cdef vec* ahead = quantity.differences
    cdef vec* behind = ahead + size
    cdef vec value = splat(NAN)
    cdef bits left = differentiate(quantity, at, unit, &value, gradient)
    if any_lane(left):
        value = where(left, value_at(quantity, at), value)
        take_differences(quantity, at, unit, CENTRAL_STEP, value, False, ahead)
        take_differences(quantity, at, unit, -CENTRAL_STEP, value, False, behind)
        for i in range(size):
            gradient[i] = where(left, 0.5 * (ahead[i] + behind[i]), gradient[i])
    return value


cdef vec eta_and_gradient(
    const LinkedQuantity* quantity, const vec* at, const vec* unit, vec* gradient
) noexcept nogil:
    """With each parameter in its unit."""
    cdef int i, size = quantity.mapping.free_count
    cdef vec value = splat(NAN)
    cdef bits left = differentiate(quantity, at, unit, &value, gradient)
    cdef vec eta = linked(quantity, value)
    # Only a probability is traced, and its link is the log odds.
    for i in range(size if quantity.sloped or quantity.total else 0):
        gradient[i] = or_nan(is_number(eta), gradient[i] / (value * (1.0 - value)))
    if not any_lane(left):
        return eta
    eta = where(left, linked(quantity, mapped_value(quantity, False)), eta)
    take_differences(quantity, at, unit, SLOPE_STEP, eta, True, quantity.differences)
    for i in range(size):
        gradient[i] = where(left, quantity.differences[i], gradient[i])
    return eta


cdef inline void load_quantity(
    const LinkedQuantity* quantity, const Columns* columns
) noexcept nogil:
    gather(quantity.mapping.fixed, &quantity.fixed, columns, 0, quantity.mapping.fixed_count)
    run_scalars(quantity.mapping, ON_FIXED)
    if quantity.sloped:
        memcpy(quantity.chain.fixed, quantity.mapping.fixed, quantity.fixed.rows * sizeof(vec))
        run_scalars(quantity.chain, ON_FIXED)


cdef LinkedQuantity* new_quantity(
    code, Py_ssize_t columns, double tolerance, Stop stop, Arena arena, bint is_traced=True
) except NULL:
    cdef LinkedQuantity* quantity = <LinkedQuantity*>arena.take(sizeof(LinkedQuantity))
    cdef Evaluator evaluator = code.evaluator
    cdef Scratch* pair[2]
    cdef int outputs = 1
    quantity.mapping = new_machine(code.mapping, 0, arena)
    quantity.fixed = view_of(code.fixed, quantity.mapping.fixed_count, columns)
    quantity.link, quantity.level = code.link, code.level
    quantity.lowest, quantity.highest = code.reach
    quantity.scratch, quantity.law, quantity.total, quantity.sloped = NULL, NULL, NULL, NULL
    quantity.differences = arena.vectors(2 * quantity.mapping.free_count)
    if evaluator is not None:
        pair[0], pair[1] = evaluator.workspace(arena, stop), evaluator.workspace(arena, stop)
        quantity.scratch, pair[0].moved = pair[0], pair[1]
        # A rough search has no use for fine quadrature, which would be most of its cost.
        pair[0].tolerance = pair[1].tolerance = max(evaluator.tolerance, 0.4 * tolerance)
        if is_traced:
            pair[1].traced = new_traced_rule(evaluator.traced(pair[1].tolerance, ()), arena)
        if pair[1].traced != NULL and code.moving:
            sloped = evaluator.traced(pair[1].tolerance, code.moving)
            quantity.sloped = new_traced_rule(sloped, arena)
            quantity.chain = new_machine(code.chain(), 0, arena)
        # Nor can any search afford a point at which the rule is slow to settle.
        if tolerance:
            pair[0].most_halvings = pair[1].most_halvings = min(
                evaluator.system.least_halvings + (5 if tolerance > 1e-5 else 8), <int>MOST_HALVINGS
            )
        outputs = evaluator.system.population_count * evaluator.system.coordinate_count
    elif code.law is not None:
        quantity.law = <Law*>arena.take(sizeof(Law))
        fill_law(quantity.law, code.law, arena)
        outputs = min(quantity.law.place.fixed_count, <int>ROWS)
    elif code.total is not None:
        quantity.total = new_reweighted(code.total, arena)
        outputs = quantity.total.size
    firsts = [0]
    for team in code.teams:
        firsts.append(firsts[len(firsts) - 1] + len(team))
        if len(team) > (1 if evaluator is None else MOST_OUTCOMES - 2):
            raise ValueError("a team is too large")
    if (quantity.mapping.output_count, quantity.mapping.free_count) != (outputs, max(firsts)):
        raise ValueError("the quantity does not fit its program")
    quantity.team_count, quantity.first_of_team = len(code.teams), arena.copy_ints(firsts)
    quantity.places = arena.copy_ints([each[0] for team in code.teams for each in team])
    quantity.populations = arena.copy_ints([each[1] for team in code.teams for each in team])
    return quantity
