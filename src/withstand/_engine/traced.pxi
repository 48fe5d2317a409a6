# A probability as compiled formulas. _probability/traced.py writes them and chooses their nodes.

# An effort is one try, or after the last of those the untraced rule. This stands for each in turn.
cdef enum:
    EVERY_EFFORT = -1


cdef struct TracedRule:
    # The same sums on ever more nodes.
    int count
    Machine** sums
    int* rows
    # From the coordinates and the sums to the error over what is allowed, the value and its slopes.
    Machine* finish
    int coordinate_count


cdef TracedRule* new_traced_rule(code, Arena arena) except? NULL:
    """NULL for no code."""
    if code is None:
        return NULL
    cdef TracedRule* rule = <TracedRule*>arena.take(sizeof(TracedRule))
    cdef Machine* sums
    cdef const double[:, ::1] nodes
    cdef int k, part, i
    rule.count, rule.coordinate_count = len(code.nodes), code.sums.inputs[2]
    rule.sums = <Machine**>arena.take(rule.count * sizeof(Machine*))
    rule.rows = arena.copy_ints([each.shape[1] for each in code.nodes])
    for k, nodes in enumerate(code.nodes):
        rule.sums[k] = sums = new_machine(code.sums, rule.rows[k], arena)
        for part in range(sums.row_count):
            for i in range(rule.rows[k]):
                sums.rows[part][i] = splat(nodes[part, i])
        for i in range(sums.fixed_count):
            sums.fixed[i] = splat(code.fixed[i])
        run_scalars(sums, ON_FIXED)
        run_stage(sums, ON_ROWS, rule.rows[k])
    rule.finish = new_machine(code.finish, 0, arena)
    rule.finish.fixed[0] = splat(code.accuracy)
    run_scalars(rule.finish, ON_FIXED)
    return rule


cdef bits run_traced(const TracedRule* rule, int effort, const vec* given, vec* out) noexcept nogil:
    """The value and any slopes, from the first nodes that pass the check. Returns the lanes that
    the untraced rule must now do. One that is left for a later `effort` is NaN."""
    cdef const Machine* finish = rule.finish
    cdef const Machine* sums
    cdef int k, i, count = rule.coordinate_count
    cdef bits waiting = ~no_lanes(), broken = no_lanes(), passed
    for i in range(count):
        waiting &= is_finite(given[i])
        finish.free[i] = given[i]
    for i in range(finish.output_count - 1):
        out[i] = splat(NAN)
    for k in range(max(effort, 0), rule.count):
        sums = rule.sums[k]
        if sums.output_count:
            memcpy(sums.free, given, count * sizeof(vec))
            run_scalars(sums, ON_FREE)
            run_stage(sums, ON_BOTH, rule.rows[k])
            run_scalars(sums, ON_SUMS)
            for i in range(sums.output_count):
                finish.free[count + i] = sums.outputs[i][0]
        run_scalars(finish, ON_FREE)
        passed = waiting & ~broken & less(finish.outputs[0][0], splat(1))
        for i in range(1, finish.output_count):
            passed &= is_finite(finish.outputs[i][0])
        for i in range(1, finish.output_count):
            out[i - 1] = where(passed, finish.outputs[i][0], out[i - 1])
        waiting &= ~passed if effort == EVERY_EFFORT else no_lanes()
        # More nodes cannot mend a formula that has overflowed.
        broken |= ~is_number(finish.outputs[0][0])
        if not any_lane(waiting & ~broken):
            break
    out[0] = where(less(splat(1), out[0]), splat(1), out[0])
    return waiting
