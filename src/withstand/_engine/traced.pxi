# A probability as compiled formulas. _probability/traced.py writes them and chooses their nodes.

cdef struct TracedRule:
    # The same sums on ever more nodes.
    int count
    Machine** sums
    int* rows
    # From the coordinates and the sums to the error over what is allowed, the value and its slopes.
    Machine* finish
    int coordinate_count


cdef TracedRule* new_traced_rule(code, Arena arena, int vectors=1) except? NULL:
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
        rule.sums[k] = sums = new_machine(code.sums, rule.rows[k], arena, vectors)
        for part in range(sums.row_count):
            for i in range(rule.rows[k]):
                sums.rows[part][i] = splat(nodes[part, i])
        for i in range(sums.fixed_count * vectors):
            sums.fixed[i] = splat(code.fixed[i // vectors])
        run_batch(sums, ON_FIXED)
        for i in range(vectors):
            run_rows(sums, ON_ROWS, rule.rows[k], i)
    rule.finish = new_machine(code.finish, 0, arena, vectors)
    for i in range(vectors):
        rule.finish.fixed[i] = splat(code.accuracy)
    run_batch(rule.finish, ON_FIXED)
    return rule


cdef inline void take_outputs(vec* out, const Machine* machine, int first) noexcept nogil:
    cdef int i
    for i in range(first, machine.output_count):
        copy_rows(out + (i - first) * machine.vectors, machine.outputs[i], machine.vectors)


cdef void try_nodes(const TracedRule* rule, int k, int vectors) noexcept nogil:
    """At the finish's first free symbols. Only so many vectors of the batch are wanted."""
    cdef const Machine* sums = rule.sums[k]
    cdef int vector, given = rule.coordinate_count * sums.vectors
    if sums.output_count:
        copy_rows(sums.free, rule.finish.free, given)
        run_batch(sums, ON_FREE)
        for vector in range(vectors):
            run_rows(sums, ON_BOTH, rule.rows[k], vector)
        run_batch(sums, ON_SUMS)
        take_outputs(rule.finish.free + given, sums, 0)
    run_batch(rule.finish, ON_FREE)


cdef inline bits has_passed(const TracedRule* rule, int vector) noexcept nogil:
    cdef bits passed = less(rule.finish.outputs[0][vector], splat(1))
    cdef int i
    for i in range(rule.coordinate_count):
        passed &= is_finite(rule.finish.free[i * rule.finish.vectors + vector])
    for i in range(1, rule.finish.output_count):
        passed &= is_finite(rule.finish.outputs[i][vector])
    return passed


cdef bits run_traced(const TracedRule* rule, const vec* given, vec* out) noexcept nogil:
    """The value and any slopes, from the first nodes that pass the check. Returns the lanes that
    none did. Those whose coordinates are not finite count as done, and are NaN."""
    cdef const Machine* finish = rule.finish
    cdef bits waiting = ~no_lanes(), passed
    cdef int k, i
    for i in range(rule.coordinate_count):
        waiting &= is_finite(given[i])
        finish.free[i] = given[i]
    for i in range(finish.output_count - 1):
        out[i] = splat(NAN)
    for k in range(rule.count):
        try_nodes(rule, k, 1)
        passed = waiting & has_passed(rule, 0)
        for i in range(1, finish.output_count):
            out[i - 1] = where(passed, finish.outputs[i][0], out[i - 1])
        waiting &= ~passed
        if not any_lane(waiting):
            break
    out[0] = vmin(out[0], splat(1))
    return waiting
