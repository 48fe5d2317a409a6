# A quantity on the real line, and its gradient, from the parameters of a search.

# In the order of those in _runtime/stages.py.
cdef enum Link:
    AS_IT_IS, LOGARITHM, LOG_ODDS

# Of a forward difference, in standard errors. Quadrature is smooth to about its square.
cdef double SLOPE_STEP = 1e-5


cdef struct Height:
    # It gives the coordinates of a system, of one law or of a sum. With none, it is the quantity.
    Machine* mapping
    View fixed
    Scratch* scratch
    Law* law
    Summand* total
    double level
    Link link
    double lowest, highest
    # Parameters are moved in teams, each of one parameter or of one from each of many populations.
    int team_count
    const int* first_of_team
    const int* places
    const int* populations


cdef inline vec linked(const Height* height, vec value) noexcept nogil:
    """NaN where the quantity has run out of digits."""
    if height.link == LOG_ODDS:
        value = any_log(value / (1.0 - value))
    elif height.link == LOGARITHM:
        value = any_log(value)
    return or_nan(less(splat(height.lowest), value) & less(value, splat(height.highest)), value)


cdef void map_into(const Machine* mapping, vec* coordinates) noexcept nogil:
    cdef int i
    run_scalars(mapping, ON_FREE)
    for i in range(mapping.output_count):
        coordinates[i] = mapping.outputs[i][0]


cdef vec mapped_height(const Height* height) noexcept nogil:
    """At the mapping's free symbols. It leaves height.scratch as it is."""
    cdef vec[ROWS] own
    cdef vec level = splat(height.level)
    if height.scratch:
        map_into(height.mapping, height.scratch.moved.given)
        return linked(height, evaluate_given(height.scratch.moved))
    if height.total:
        map_into(height.mapping, height.total.machine.free)
        sum_at_their_own(height.total, 1)
        return linked(height, height.total.machine.outputs[0][0])
    map_into(height.mapping, own)
    if height.law:
        set_law(height.law, own)
        own[0] = points_at(height.law, &level, 1)[0]
    return linked(height, own[0])


cdef inline vec height_at(const Height* height, const vec* at) noexcept nogil:
    memcpy(height.mapping.free, at, height.mapping.free_count * sizeof(vec))
    return mapped_height(height)


cdef void find_normal(
    const Height* height, const vec* at, const vec* unit, vec here, vec* normal
) noexcept nogil:
    """The gradient, with each parameter in its unit. `here` is the height there."""
    cdef vec* point = height.mapping.free
    cdef vec[MOST_OUTCOMES] values
    cdef const int* places
    cdef int team, i, count, first
    cdef vec unmoved
    memcpy(point, at, height.mapping.free_count * sizeof(vec))
    if height.team_count < height.mapping.free_count:
        map_into(height.mapping, height.scratch.given)
        set_unmoved(height.scratch)
    for team in range(height.team_count):
        first = height.first_of_team[team]
        places, count = height.places + first, height.first_of_team[team + 1] - first
        for i in range(count):
            point[places[i]] += SLOPE_STEP * unit[places[i]]
        if count == 1:
            normal[places[0]] = (mapped_height(height) - here) * (1 / SLOPE_STEP)
        else:
            map_into(height.mapping, height.scratch.moved.given)
            each_moved(height.scratch, height.populations + first, count, values)
            unmoved = linked(height, values[0])
            for i in range(count):
                normal[places[i]] = (linked(height, values[1 + i]) - unmoved) * (1 / SLOPE_STEP)
        for i in range(count):
            point[places[i]] = at[places[i]]


cdef inline void load_height(const Height* height, const Columns* columns) noexcept nogil:
    gather(height.mapping.fixed, &height.fixed, columns, 0, height.mapping.fixed_count)
    run_scalars(height.mapping, ON_FIXED)


cdef Height* new_height(
    code, Py_ssize_t columns, double tolerance, Stop stop, Arena arena
) except NULL:
    cdef Height* height = <Height*>arena.take(sizeof(Height))
    cdef Evaluator evaluator = code.evaluator
    cdef Scratch** pair
    cdef int outputs = 1
    cdef Columns first = columns_from(NULL, 0, 1, 1)
    height.mapping = new_machine(code.mapping, 0, arena)
    height.fixed = view_of(code.fixed, height.mapping.fixed_count, columns)
    height.link, height.level = code.link, code.level
    height.lowest, height.highest = code.reach
    height.scratch, height.law, height.total = NULL, NULL, NULL
    if evaluator is not None:
        pair = evaluator.workspaces(arena, 2, stop)
        height.scratch, pair[0].moved = pair[0], pair[1]
        # A rough search has no use for fine quadrature, which would be most of its cost.
        pair[0].tolerance = pair[1].tolerance = max(QUADRATURE_TOLERANCE, 0.4 * tolerance)
        # Nor can any search afford a point at which the rule is slow to settle.
        pair[0].most_halvings = pair[1].most_halvings = min(
            evaluator.system.least_halvings + (5 if tolerance > 1e-5 else 8), <int>MOST_HALVINGS
        )
        outputs = evaluator.system.population_count * evaluator.system.coordinate_count
    elif code.law is not None:
        height.law = <Law*>arena.take(sizeof(Law))
        fill_law(height.law, code.law, arena)
        outputs = min(height.law.place.fixed_count, <int>ROWS)
    elif code.total is not None:
        height.total = new_summands([code.total], 1, False, NULL, arena)
        load_sample(height.total, &first)
        outputs = height.total.machine.free_count
    firsts = [0]
    for team in code.teams:
        firsts.append(firsts[len(firsts) - 1] + len(team))
        if len(team) > (1 if evaluator is None else MOST_OUTCOMES - 2):
            raise ValueError("a team is too large")
    if (height.mapping.output_count, height.mapping.free_count) != (outputs, max(firsts)):
        raise ValueError("the quantity does not fit its program")
    height.team_count, height.first_of_team = len(code.teams), arena.copy_ints(firsts)
    height.places = arena.copy_ints([each[0] for team in code.teams for each in team])
    height.populations = arena.copy_ints([each[1] for team in code.teams for each in team])
    return height
