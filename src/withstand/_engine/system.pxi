# A system, and how its components' probabilities combine into its own.

cdef enum SystemKind:
    CASCADE, OWN_LOADS, SHARED_LOAD, SYSTEM_WINDOW, EACH_WINDOW, SHARED_STRESS, SHARED_UPPER

cdef enum:
    FAILS = 0
    WORKS = 1
    # Of one integral: the spares that a position may use, or the populations that move together.
    # Two more are the value itself and the sum of a rule's weights.
    MOST_OUTCOMES = 34


cdef struct System:
    SystemKind form
    bint failure, has_upper, is_closed, has_shapes
    int population_count, component_count
    const int* kinds  # by population, as are the next two
    const double* widths
    const int* is_strength
    const int* strength  # by component, as are the next three
    const int* stress
    const int* upper
    const int* twin  # the first component with the same populations
    # A cascade.
    int spares
    double log_factor
    bint fresh_stress
    # A coherent system: _systems/diagram.py and _systems/race.py.
    int node_count, state_count
    const int* node_component
    const int* if_works
    const int* if_fails
    const int* first_step
    const int* step_clock
    const double* step_count
    const int* step_target
    # Quadrature.
    int first_node, last_node, least_halvings, tabulated
    double negligible, widest_spread, depth
    const double* nodes
    # Formulas. A cut is 3 * population, plus 0, 1 or 2 for its start, its end or its centre.
    bint by_formula, in_logs, is_nested
    int coordinate_count, cut_count
    const int* cuts
    const double* typical  # the coordinates of a typical member of each population


cdef struct Chances:
    vec works, fails


cdef struct Tails:
    vec cdf, sf


cdef struct Scratch:
    double tolerance  # of quadrature: the last halving's relative change, about the error's root
    int most_halvings
    const System* system
    const int* stop
    const TracedRule* traced  # to try first, or NULL
    # By population.
    vec* rate
    const vec* log_rate
    vec* exponent
    vec* given  # by coordinate and population
    vec* loaded  # the same, as the loops or the laws take them
    Tails* at_lower
    Chances* by_population
    # By component.
    Chances* components
    vec* uses
    # By node of the diagram (three times over), state of the race or subset of the spares.
    vec* values
    int replacement
    # For slopes: the same system with some populations moved, and how much each one matters.
    Scratch* moved
    const int* moving
    vec* critical
    # With formulas: the nodes under way, and each population's tails there if its stamp is current.
    Law* laws
    Machine* copula  # from two variables' tails to the first's given the second, or NULL
    const vec* tile
    int tile_count, tile_index
    Tails* tile_tails
    int64_t* stamps
    int64_t stamp


cdef inline void sweep(
    const System* system, const Chances* components, bint failure, vec* value
) noexcept nogil:
    cdef const Chances* component
    cdef int node
    value[FAILS] = splat(failure)
    value[WORKS] = splat(not failure)
    for node in range(2, system.node_count):
        component = &components[system.node_component[node]]
        value[node] = (
            component.works * value[system.if_works[node]]
            + component.fails * value[system.if_fails[node]]
        )


cdef inline vec structure(Scratch* scratch) noexcept nogil:
    """The coherent system's probability, from scratch.components."""
    sweep(scratch.system, scratch.components, scratch.system.failure, scratch.values)
    return scratch.values[scratch.system.node_count - 1]


cdef vec importance(Scratch* scratch, int population) noexcept nogil:
    """The summed probability that each component of this strength population is critical."""
    cdef const System* system = scratch.system
    cdef vec* works = scratch.values
    cdef vec* fails = works + system.node_count
    cdef vec* slope = fails + system.node_count
    cdef int node, component, high, low
    sweep(system, scratch.components, False, works)
    sweep(system, scratch.components, True, fails)
    slope[FAILS] = slope[WORKS] = splat(0)
    for node in range(2, system.node_count):
        component = system.node_component[node]
        high, low = system.if_works[node], system.if_fails[node]
        slope[node] = (
            scratch.components[component].works * slope[high]
            + scratch.components[component].fails * slope[low]
        )
        if system.strength[component] == population:
            # Subtract the smaller pair, which has the digits.
            slope[node] += where(
                less(works[high], fails[low]), works[high] - works[low], fails[low] - fails[high]
            )
    return slope[system.node_count - 1]


cdef inline vec* uses_of(Scratch* scratch, int position) noexcept nogil:
    """The chances that a position uses 0, 1, ..., S spares, and more than S."""
    return scratch.uses + position * (scratch.system.spares + 2)


cdef inline void use_fresh_stresses(int spares, const Chances* units, vec* uses) noexcept nogil:
    """From each unit's own chances, which are then independent."""
    cdef vec all_failed = splat(1)
    cdef int d
    for d in range(spares + 1):
        uses[d] = all_failed * units[d].works
        all_failed *= units[d].fails
    uses[spares + 1] = all_failed


cdef vec share_spares(Scratch* scratch) noexcept nogil:
    """The cascade's probability, from each position's uses."""
    cdef const System* system = scratch.system
    cdef int position, d, j, spares = system.spares
    cdef vec[MOST_OUTCOMES] used
    cdef const vec* uses = uses_of(scratch, 0)
    cdef vec total, exhausted = uses[spares + 1] if system.failure else splat(0)
    used[0] = uses[0]
    for d in range(1, spares + 1):
        used[d] = uses[d]
    for position in range(1, system.component_count):
        uses = uses_of(scratch, system.twin[position])
        if system.failure:
            total = splat(0)
            for d in range(spares + 1):
                total += uses[spares + 1 - d]
                exhausted += used[d] * total
        for d in range(spares, -1, -1):
            total = used[d] * uses[0]
            for j in range(1, d + 1):
                total += used[d - j] * uses[j]
            used[d] = total
    if system.failure:
        return exhausted
    total = used[0]
    for d in range(1, spares + 1):
        total += used[d]
    return total
