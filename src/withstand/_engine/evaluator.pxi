# A system's probability from fitted parameters: by its traced formulas, and in any lane that they
# leave, in closed form or by halving a step.

cdef vec evaluate_lanes(Scratch* scratch, const vec* log_rate, const vec* shape) noexcept nogil:
    """For the fused loop."""
    cdef int p, count = scratch.system.population_count
    if not scratch.traced:
        return evaluate_own(scratch, log_rate, shape)
    for p in range(count):
        scratch.given[p], scratch.given[count + p] = log_rate[p], any_log(shape[p])
    return evaluate_given(scratch)


cdef vec evaluate_own(Scratch* scratch, const vec* log_rate, const vec* shape) noexcept nogil:
    cdef const System* system = scratch.system
    cdef vec value = splat(NAN), lowest = log_rate[0], highest = log_rate[0], log_step
    cdef bits valid = ~no_lanes(), closed = no_lanes()
    cdef int p
    for p in range(system.population_count):
        valid &= is_finite(log_rate[p]) & is_finite(shape[p])
        lowest, highest = vmin(lowest, log_rate[p]), vmax(highest, log_rate[p])
        scratch.exponent[p] = signed_shape(<Kind>system.kinds[p], 1) * shape[p]

    if system.is_closed:
        log_step = system.log_factor * scratch.exponent[0]
        closed = less(
            highest - lowest + <double>system.spares * vabs(log_step), splat(system.widest_spread)
        )
        for p in range(system.population_count):
            scratch.rate[p] = vexp(log_rate[p] - log_rate[0])
        value = closed_form(scratch, vexp(log_step))
    if any_lane(valid & ~closed):
        scratch.log_rate = log_rate
        value = where(closed, value, integrate(scratch))
    return or_nan(valid, vmin(value, splat(1)))


cdef void load_given(Scratch* scratch) noexcept nogil:
    cdef int k, p, count = scratch.system.population_count, each = scratch.system.coordinate_count
    cdef vec* loaded = scratch.loaded
    for p in range(count):
        if scratch.system.by_formula:
            for k in range(each):
                loaded[p * each + k] = scratch.given[k * count + p]
            continue
        # Where T does not matter, any family runs as a power family of shape 1.
        loaded[p], loaded[count + p] = scratch.given[p], splat(1)
        if scratch.system.has_shapes:
            loaded[count + p] = vexp(scratch.given[count + p])


cdef inline vec evaluate_given(Scratch* scratch) noexcept nogil:
    if not scratch.traced:
        return evaluate_untraced(scratch)
    cdef vec value
    cdef bits left = run_traced(scratch.traced, scratch.given, &value)
    return where(left, evaluate_untraced(scratch), value) if any_lane(left) else value


cdef vec evaluate_untraced(Scratch* scratch) noexcept nogil:
    cdef bits valid
    load_given(scratch)
    if not scratch.system.by_formula:
        return evaluate_own(
            scratch, scratch.loaded, scratch.loaded + scratch.system.population_count
        )
    valid = set_laws(scratch)
    return or_nan(valid, vmin(integrate(scratch), splat(1))) if any_lane(valid) else splat(NAN)


cdef class Evaluator:
    """An encoded model. Calls share nothing that changes."""

    cdef System system
    cdef Arena arena
    cdef object laws, copula, traced
    cdef double tolerance

    def __init__(self, code):
        cdef System* system = &self.system
        cdef Arena arena = Arena()
        self.arena = arena
        if code.spares + 3 > MOST_OUTCOMES:
            raise ValueError("too many spares for the engine")
        system.form, system.failure, system.is_closed = code.form, code.failure, code.is_closed
        system.has_upper = len(code.upper) > 0
        system.population_count, system.component_count = len(code.kinds), len(code.strength)
        system.kinds = arena.copy_ints(code.kinds)
        system.widths = arena.copy_doubles(code.widths)
        system.is_strength = arena.copy_ints(code.is_strength)
        system.strength = arena.copy_ints(code.strength)
        system.stress = arena.copy_ints(code.stress)
        system.upper = arena.copy_ints(code.upper)
        system.twin = arena.copy_ints(code.twin)
        system.spares, system.log_factor = code.spares, code.log_factor
        system.fresh_stress, system.has_shapes = code.fresh_stress, code.has_shapes

        self.traced, self.tolerance = code.traced, code.tolerance
        self.laws, self.copula = code.laws, code.copula
        system.by_formula, system.in_logs = len(code.laws) > 0, code.in_logs
        system.is_nested, system.depth = code.is_nested, code.depth
        system.coordinate_count = len(code.typical) // system.population_count
        system.typical = arena.copy_doubles(code.typical)
        system.cut_count, system.cuts = len(code.cuts), arena.copy_ints(code.cuts)

        component, if_works, if_fails = code.diagram
        system.node_count = len(component)
        system.node_component = arena.copy_ints(component)
        system.if_works = arena.copy_ints(if_works)
        system.if_fails = arena.copy_ints(if_fails)
        first_step, clock, count, target = code.race
        system.state_count = len(first_step) - 1
        system.first_step = arena.copy_ints(first_step)
        system.step_clock = arena.copy_ints(clock)
        system.step_count = arena.copy_doubles(count)
        system.step_target = arena.copy_ints(target)

        system.first_node, system.last_node = code.node_range
        system.least_halvings, system.negligible = code.least_halvings, code.negligible
        system.widest_spread = code.widest_spread
        system.tabulated = -1
        if not code.is_closed:
            system.nodes = tabulate_nodes(system, arena)

    cdef Scratch* workspace(self, Arena arena, Stop stop) except NULL:
        """Without the traced formulas."""
        cdef const System* system = &self.system
        cdef int populations = system.population_count, components = system.component_count
        cdef Scratch* scratch = <Scratch*>arena.take(sizeof(Scratch))
        scratch.system, scratch.stop, scratch.traced = system, &stop.flag, NULL
        scratch.tolerance, scratch.most_halvings = self.tolerance, MOST_HALVINGS
        scratch.rate = arena.vectors(populations)
        scratch.exponent = arena.vectors(populations)
        scratch.critical = arena.vectors(populations)
        scratch.given = arena.vectors(system.coordinate_count * populations)
        scratch.loaded = arena.vectors(system.coordinate_count * populations)
        scratch.at_lower = <Tails*>arena.take(populations * sizeof(Tails))
        scratch.by_population = <Chances*>arena.take(populations * sizeof(Chances))
        scratch.components = <Chances*>arena.take(components * sizeof(Chances))
        scratch.uses = arena.vectors(components * (system.spares + 2))
        scratch.values = arena.vectors(
            max(3 * system.node_count, system.state_count, 2 << system.spares)
        )
        if system.by_formula:
            prepare_laws(scratch, self.laws, self.copula, arena)
        return scratch

    cdef Scratch** workspaces(self, Arena arena, int threads, Stop stop) except NULL:
        """For the fused loop, which has its own closed forms and need not wait for a trace."""
        cdef Scratch** each = <Scratch**>arena.take(threads * sizeof(Scratch*))
        code = None if self.system.is_closed else self.traced(self.tolerance, ())
        for thread in range(threads):
            each[thread] = self.workspace(arena, stop)
            each[thread].traced = new_traced_rule(code, arena)
        return each
