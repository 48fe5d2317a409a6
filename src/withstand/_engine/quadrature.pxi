# Expectations over a fitted population, in log x. _probability/trapezoid.py explains the rule.

cdef enum:
    MOST_HALVINGS = 13
    TABULATED_HALVINGS = 3
    NODE = 8  # numbers in a node

cdef double FIRST_STEP = 0.25
cdef double ROUGH_FROM = 1e-3

cdef enum Part:
    WHOLE, ABOVE, BELOW, BY_DENSITY


cdef struct Integral:
    # The variable, and for a part of its range, its tails at the limit.
    int population
    Part part
    Tails limit
    vec mass
    bits wanted  # the lanes that must settle
    # With formulas, a part is a piece between two points, and `limit` has the tails outside it.
    vec low, high
    # The integrand writes `outputs` values. `subject` is a component or population, as it needs.
    void (*term)(Scratch*, int, vec, vec*) noexcept nogil
    int outputs, subject


cdef inline Tails tails(Scratch* scratch, int population, vec x) noexcept nogil:
    return tails_of_unit(scratch, population, x, 0)


cdef inline Tails tails_of_unit(
    Scratch* scratch, int population, vec x, int replacement
) noexcept nogil:
    """At the load that a cascade's replacement bears when the first unit bears x."""
    if scratch.system.by_formula:
        return formula_tails(scratch, population, x, replacement)
    if replacement:
        x += replacement * scratch.system.log_factor
    cdef int kind = scratch.system.kinds[population]
    cdef vec w = scratch.exponent[population] * x, v, hazard, below, above, _
    if kind == CHEN:
        # rate * expm1(v), with all that could overflow or underflow inside one exponential.
        v = vmax(vexp(w), splat(1e-300))
        hazard = vexp(scratch.log_rate[population] + v + vmin(w, splat(0)))
        hazard *= -vexpm1(-v, &_) / vmin(v, splat(1))
    else:
        hazard = vexp(scratch.log_rate[population] + w)
    below = -vexpm1(-hazard, &above)
    return Tails(above, below) if kind == FALLING_POWER else Tails(below, above)


cdef inline void node_at(double u, double* node) noexcept nogil:
    """log t, the weight, and the two tails of a standard exponential at t; u, e^u, e^-u and t."""
    cdef double t = math.exp(u - math.exp(-u))
    node[0] = u - math.exp(-u)
    node[1] = t * (1 + math.exp(-u)) * math.exp(-t)
    node[2] = -math.expm1(-t)
    node[3] = math.exp(-t)
    node[4], node[5], node[6], node[7] = u, math.exp(u), math.exp(-u), t


cdef inline vec log_hazard_within(
    const Scratch* scratch, const Integral* integral, const double* node
) noexcept nogil:
    """Where a node falls when the nodes are spread over one part of the variable's range."""
    cdef bint falling = scratch.system.kinds[integral.population] == FALLING_POWER
    cdef vec before = integral.limit.sf if falling else integral.limit.cdf
    cdef vec after = integral.limit.cdf if falling else integral.limit.sf
    cdef vec ratio
    if (integral.part == ABOVE) != falling:
        ratio = (before + after * node[2]) / vmax(after * node[3], splat(1e-300))
    else:
        ratio = before * node[2] / vmax(after + before * node[3], splat(1e-300))
    return vlog(vlog1p(vmax(ratio, splat(1e-300))))


cdef inline int64_t nodes_before(const System* system, int halving) noexcept nogil:
    return (<int64_t>(system.last_node - system.first_node) << (halving - 1)) + 1 if halving else 0


cdef inline int64_t even_nodes(const System* system) noexcept nogil:
    return (nodes_before(system, 1) + 1) // 2


cdef void new_nodes(
    const System* system, int halving, int64_t first, int64_t count, double* nodes
) noexcept nogil:
    """Some of those that are new at this halving of the step. At first, even ones come first."""
    cdef int64_t i, even = even_nodes(system)
    cdef double place
    for i in range(first, first + count):
        if halving:
            place = math.ldexp(2 * i + 1, -halving)
        else:
            place = 2 * i if i < even else 2 * (i - even) + 1
        node_at(FIRST_STEP * (system.first_node + place), nodes + NODE * (i - first))


cdef void add_nodes(
    Scratch* scratch, const Integral* integral, int halving, int64_t done, int64_t count, vec* total
) noexcept nogil:
    cdef const System* system = scratch.system
    cdef int64_t before = nodes_before(system, halving)
    cdef double[ROWS * NODE] computed
    cdef const double* nodes = computed
    cdef int rows
    while done < count and not is_raised(scratch.stop):
        rows = min(count - done, <int64_t>ROWS)
        if halving <= system.tabulated:
            nodes = system.nodes + NODE * (before + done)
        else:
            new_nodes(system, halving, done, rows, computed)
        if system.by_formula:
            add_tile(scratch, integral, nodes, rows, total)
        else:
            add_own_tile(scratch, integral, nodes, rows, total)
        done += rows


cdef void add_own_tile(
    Scratch* scratch, const Integral* integral, const double* nodes, int count, vec* total
) noexcept nogil:
    """For the families that the engine has loops of its own for."""
    cdef int i, output, p = integral.population
    cdef vec x, per_exponent = inverse(scratch.exponent[p])
    cdef vec[MOST_OUTCOMES] values
    cdef const double* node
    for i in range(count):
        node = nodes + NODE * i
        x = splat(node[0])
        if integral.part != WHOLE:
            x = log_hazard_within(scratch, integral, node)
        x -= scratch.log_rate[p]
        if scratch.system.kinds[p] == CHEN:
            x = where(less(x, splat(-40)), x, where(
                less(splat(40), x), vlog(x), vlog(vlog1p(vexp(x)))
            ))
        integral.term(scratch, integral.subject, x * per_exponent, values)
        for output in range(integral.outputs):
            total[output] += node[1] * values[output]


cdef void refine(Scratch* scratch, const Integral* integral, vec* result) noexcept nogil:
    """A lane keeps the value at which it first settles. One that never does is NaN."""
    cdef vec[MOST_OUTCOMES] total
    cdef vec finer, scale = FIRST_STEP * integral.mass
    cdef bits moving, unsettled = integral.wanted
    cdef bint by_density = integral.part == BY_DENSITY
    cdef int halving, output
    cdef const System* system = scratch.system
    # A rough rule may stop at the first step, if every second node alone gives much the same.
    cdef bint is_rough = scratch.tolerance > ROUGH_FROM
    cdef int64_t done = even_nodes(system) if is_rough else 0
    total[integral.outputs] = splat(0)
    for output in range(integral.outputs):
        total[output] = result[output] = splat(0)
    add_nodes(scratch, integral, 0, 0, done, total)
    for output in range(integral.outputs):
        result[output] = where(unsettled, 2.0 * scale * total[output], splat(0))
    for halving in range((MOST_HALVINGS_BY_DENSITY if by_density else scratch.most_halvings) + 1):
        add_nodes(
            scratch, integral, halving, done,
            nodes_before(system, halving + 1) - nodes_before(system, halving), total,
        )
        moving, done = no_lanes(), 0
        if by_density:
            moving = ~less(
                vabs(scale * total[integral.outputs] - 1.0),
                splat(max(scratch.tolerance * scratch.tolerance, 1e-10)),
            )
        for output in range(integral.outputs):
            finer = scale * total[output]
            moving |= less(
                scratch.tolerance * finer + scratch.system.negligible,
                vabs(finer - result[output]),
            )
            result[output] = where(unsettled, finer, result[output])
        if halving + is_rough >= system.least_halvings:
            unsettled &= moving
        if not any_lane(unsettled) or is_raised(scratch.stop):
            return
        scale *= 0.5
    for output in range(integral.outputs):
        result[output] = or_nan(~unsettled, result[output])


cdef const double* tabulate_nodes(System* system, Arena arena) except NULL:
    cdef double* nodes = arena.doubles(NODE * nodes_before(system, TABULATED_HALVINGS + 1))
    cdef int64_t before
    for halving in range(TABULATED_HALVINGS + 1):
        before = nodes_before(system, halving)
        new_nodes(
            system, halving, 0, nodes_before(system, halving + 1) - before, nodes + NODE * before
        )
    system.tabulated = TABULATED_HALVINGS
    return nodes
