# A tail as the integral of its density. _formulas/integral.py explains the rule.

cdef enum:
    MOST_PANELS = 300

# A panel's error is about the square of this.
cdef double PANEL_TOLERANCE = 1e-7


cdef struct Density:
    Machine* integrand  # the log density, and perhaps a factor
    Machine* shape
    vec** parameters
    const double* rule
    int nodes
    bint is_upper


cdef void* new_density(code, vec** slots, Arena arena) except NULL:
    cdef Density* density = <Density*>arena.take(sizeof(Density))
    cdef double* rule = <double*>arena.take(len(code.rule) * sizeof(double))
    cdef int index, slot
    density.integrand = new_machine(code.integrand, ROWS, arena)
    density.shape = new_machine(code.shape, ROWS, arena)
    density.parameters = <vec**>arena.take(len(code.parameters) * sizeof(vec*))
    for index, slot in enumerate(code.parameters):
        density.parameters[index] = slots[slot]
    for index, value in enumerate(code.rule):
        rule[index] = value
    density.rule, density.nodes, density.is_upper = rule, len(code.rule) // 4, code.is_upper
    if density.nodes > ROWS:
        raise ValueError("a panel does not fit a tile")
    return density


cdef void integrate_density(
    const Density* density, int vector, vec* out, const vec* place, int count
) noexcept nogil:
    cdef const Machine* shape = density.shape
    cdef vec slope, width, log_mass, other, mean
    cdef bits upward, is_own
    cdef int i
    for i in range(shape.fixed_count):
        shape.fixed[i] = density.integrand.fixed[i] = density.parameters[i][vector]
    run_scalars(density.integrand, ON_FIXED)
    run_scalars(shape, ON_FIXED)
    memcpy(shape.rows[0], place, count * sizeof(vec))
    run_stage(shape, ON_ROWS, count)
    for i in range(count):
        slope = shape.outputs[0][i]
        upward = less(slope, splat(0)) | (~is_number(slope) & less(splat(0), place[i]))
        width = 10.0 * inverse(vroot(slope * slope + vabs(shape.outputs[1][i])))
        width = vmax(where(is_finite(width), width, splat(1)), 1e-15 * vabs(place[i]) + 1e-300)
        log_mass = march(density, place[i], where(upward, width, -width), &mean)
        other, is_own = log1mexp(log_mass), upward if density.is_upper else ~upward
        if density.integrand.output_count == 1:
            out[i] = where(is_own, log_mass, other)
        else:
            out[i] = where(is_own, mean, -mean * vexp(log_mass - other))


cdef vec march(const Density* density, vec w, vec step, vec* mean) noexcept nogil:
    """The log of the mass beyond w. A lane changes no more once it has arrived."""
    cdef const Machine* machine = density.integrand
    cdef int _, k, n = density.nodes
    cdef const double* rule = density.rule
    cdef const vec* factor = machine.outputs[machine.output_count - 1]
    cdef vec top = splat(-1e300), total = splat(0), moment = total
    cdef vec peak, shrink, h, mass, odd, even, gain, noise
    cdef vec[ROWS] f
    cdef bits good, waiting = is_finite(w)
    for _ in range(MOST_PANELS):
        if not any_lane(waiting):
            break
        for k in range(n):
            machine.rows[0][k] = w + step * rule[k]
        run_stage(machine, ON_ROWS, n)
        peak, h = top, vabs(step)
        for k in range(n):
            f[k] = machine.outputs[0][k]
            f[k] = where(less(f[k], splat(INFINITY)), f[k], splat(-INFINITY))
            peak = vmax(peak, f[k])
        for k in range(n):
            f[k] -= peak
        exp_rows(f, f, n)
        mass = odd = even = gain = splat(0)
        for k in range(n):
            mass += f[k] * rule[n + k]
            even += f[k] * rule[2 * n + k]
            odd += f[k] * rule[3 * n + k]
        for k in range(n if machine.output_count > 1 else 0):
            gain += f[k] * rule[n + k] * where(less(splat(0), f[k]), factor[k], splat(0))
        shrink = vexp(top - peak)
        mass = total * shrink + h * mass
        noise = vmin(1e-15 * (vabs(peak) + 10.0 * vabs(w) / h), splat(1e3))
        good = waiting & ~less((PANEL_TOLERANCE + noise) * mass, h * (vabs(even) + vabs(odd)))
        moment = where(good, moment * shrink + h * gain, moment)
        total, top, w = where(good, mass, total), where(good, peak, top), where(good, w + step, w)
        waiting &= ~good | less(1e-16 * mass, f[n - 1] * h)
        step = where(good, 2.0 * step, step * (1 / 3.0))
    mean[0] = or_nan(~waiting, where(less(splat(0), total), moment / total, splat(0)))
    return or_nan(~waiting, any_log(total) + top)
