# Eta, a quantity on its link scale, and its gradient, from the parameters of a search.

# In the order of those in _runtime/stages.py.
cdef enum Link:
    AS_IT_IS, LOGARITHM, LOG_ODDS

# Of a forward difference, in standard errors. Quadrature is smooth to about its square.
cdef double SLOPE_STEP = 1e-5


cdef struct LinkedQuantity:
    # It gives the coordinates of a system, of one law or of a sum. With none, it is the quantity.
    Machine* mapping
    View fixed
    Scratch* scratch
    Law* law
    Reweighted* total
    double level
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


cdef vec mapped_eta(const LinkedQuantity* quantity) noexcept nogil:
    """At the mapping's free symbols. It leaves quantity.scratch as it is."""
    cdef vec[ROWS] outputs
    cdef vec level = splat(quantity.level)
    if quantity.scratch:
        map_into(quantity.mapping, quantity.scratch.moved.given)
        return linked(quantity, evaluate_given(quantity.scratch.moved))
    if quantity.total:
        map_into(quantity.mapping, quantity.total.coordinates)
        return linked(quantity, sum_points(&quantity.total.value, quantity.total.coordinates)[0])
    map_into(quantity.mapping, outputs)
    if quantity.law:
        set_law(quantity.law, outputs)
        outputs[0] = points_at(quantity.law, &level, 1)[0]
    return linked(quantity, outputs[0])


cdef inline vec eta_at(const LinkedQuantity* quantity, const vec* at) noexcept nogil:
    memcpy(quantity.mapping.free, at, quantity.mapping.free_count * sizeof(vec))
    return mapped_eta(quantity)


cdef void find_gradient(
    const LinkedQuantity* quantity, const vec* at, const vec* unit, vec here, vec* gradient
) noexcept nogil:
    """The gradient, with each parameter in its unit. `here` is eta there."""
    cdef vec* point = quantity.mapping.free
    cdef vec[MOST_OUTCOMES] values
    cdef const int* places
    cdef int team, i, count, first
    cdef vec unmoved
    memcpy(point, at, quantity.mapping.free_count * sizeof(vec))
    if quantity.total:
        find_reweighted_gradient(quantity, unit, gradient)
        return
    if quantity.team_count < quantity.mapping.free_count:
        map_into(quantity.mapping, quantity.scratch.given)
        set_unmoved(quantity.scratch)
    for team in range(quantity.team_count):
        first = quantity.first_of_team[team]
        places, count = quantity.places + first, quantity.first_of_team[team + 1] - first
        for i in range(count):
            point[places[i]] += SLOPE_STEP * unit[places[i]]
        if count == 1:
            gradient[places[0]] = (mapped_eta(quantity) - here) * (1 / SLOPE_STEP)
        else:
            map_into(quantity.mapping, quantity.scratch.moved.given)
            each_moved(quantity.scratch, quantity.populations + first, count, values)
            unmoved = linked(quantity, values[0])
            for i in range(count):
                gradient[places[i]] = (linked(quantity, values[1 + i]) - unmoved) * (1 / SLOPE_STEP)
        for i in range(count):
            point[places[i]] = at[places[i]]


cdef inline void load_quantity(
    const LinkedQuantity* quantity, const Columns* columns
) noexcept nogil:
    gather(quantity.mapping.fixed, &quantity.fixed, columns, 0, quantity.mapping.fixed_count)
    run_scalars(quantity.mapping, ON_FIXED)


cdef LinkedQuantity* new_quantity(
    code, Py_ssize_t columns, double tolerance, Stop stop, Arena arena
) except NULL:
    cdef LinkedQuantity* quantity = <LinkedQuantity*>arena.take(sizeof(LinkedQuantity))
    cdef Evaluator evaluator = code.evaluator
    cdef Scratch** pair
    cdef int outputs = 1
    quantity.mapping = new_machine(code.mapping, 0, arena)
    quantity.fixed = view_of(code.fixed, quantity.mapping.fixed_count, columns)
    quantity.link, quantity.level = code.link, code.level
    quantity.lowest, quantity.highest = code.reach
    quantity.scratch, quantity.law, quantity.total = NULL, NULL, NULL
    if evaluator is not None:
        pair = evaluator.workspaces(arena, 2, stop)
        quantity.scratch, pair[0].moved = pair[0], pair[1]
        # A rough search has no use for fine quadrature, which would be most of its cost.
        pair[0].tolerance = pair[1].tolerance = max(QUADRATURE_TOLERANCE, 0.4 * tolerance)
        # Nor can any search afford a point at which the rule is slow to settle.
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
