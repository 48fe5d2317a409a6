# A system's value with each of many populations moved alone, for about the cost of two values.
#
# All are moved at once in a second workspace. Each one's chances are then put, in turn, among the
# others' unmoved ones.

cdef void find_critical(Scratch* scratch) noexcept nogil:
    """After a sweep: how fast its value rises with each strength population's chance to fail."""
    cdef const System* system = scratch.system
    cdef const vec* value = scratch.values
    cdef vec* reach = scratch.values + system.node_count
    cdef int node, component, high, low
    memset(reach, 0, system.node_count * sizeof(vec))
    memset(scratch.critical, 0, system.population_count * sizeof(vec))
    reach[system.node_count - 1] = splat(1)
    for node in range(system.node_count - 1, 1, -1):
        component = system.node_component[node]
        high, low = system.if_works[node], system.if_fails[node]
        reach[high] += reach[node] * scratch.components[component].works
        reach[low] += reach[node] * scratch.components[component].fails
        scratch.critical[system.strength[component]] += reach[node] * (value[low] - value[high])


cdef void each_moved_term(Scratch* scratch, int count, vec load, vec* out) noexcept nogil:
    cdef Scratch* moved = scratch.moved
    cdef Chances was
    cdef Tails now
    cdef int i, p
    shared_load_term(scratch, 0, load, out)
    find_critical(scratch)
    if scratch.system.by_formula:
        moved.tile, moved.tile_count = scratch.tile, scratch.tile_count
        moved.tile_index = scratch.tile_index
        if moved.tile_count and not moved.tile_index:
            moved.stamp += 1
    for i in range(count):
        p = scratch.moving[i]
        was, now = scratch.by_population[p], tails(moved, p, load)
        out[1 + i] = out[0] + scratch.critical[p] * where(
            less(was.fails, was.works), now.cdf - was.fails, was.works - now.sf
        )
    moved.tile_count = 0


cdef void set_given(Scratch* scratch) noexcept nogil:
    """Ready for integrals."""
    cdef const System* system = scratch.system
    cdef int p, count = system.population_count
    load_given(scratch)
    if system.by_formula:
        set_laws(scratch)
        return
    scratch.log_rate = scratch.loaded
    for p in range(count):
        scratch.exponent[p] = signed_shape(<Kind>system.kinds[p], 1) * scratch.loaded[count + p]


cdef void exchange(Scratch* scratch, int population) noexcept nogil:
    """Swap the chances of this population's components with those in the moved workspace."""
    cdef const System* system = scratch.system
    cdef Scratch* moved = scratch.moved
    cdef vec* own
    cdef vec* other
    cdef int c, i
    for c in range(system.component_count):
        if population == system.strength[c] or population == system.stress[c] or (
            system.has_upper and population == system.upper[c]
        ):
            own, other = <vec*>&scratch.components[c], <vec*>&moved.components[c]
            if system.form == CASCADE:
                own, other = uses_of(scratch, c), uses_of(moved, c)
            for i in range(system.spares + 2):
                own[i], other[i] = other[i], own[i]


cdef void set_unmoved(Scratch* scratch) noexcept nogil:
    set_given(scratch)
    if scratch.system.form != SHARED_LOAD:
        integrate(scratch)


cdef inline vec combined(Scratch* scratch) noexcept nogil:
    return share_spares(scratch) if scratch.system.form == CASCADE else structure(scratch)


cdef void each_moved(Scratch* scratch, const int* populations, int count, vec* out) noexcept nogil:
    """After set_unmoved: the value, and then that with each population taken from scratch.moved.

    No component may have two of them, and under a shared load all must be strengths.
    """
    cdef int i
    set_given(scratch.moved)
    if scratch.system.form == SHARED_LOAD:
        scratch.moving = populations
        expect_over(
            scratch, scratch.system.stress[0], each_moved_term, count, count + 1, out, WHOLE,
            splat(0),
        )
        return
    integrate(scratch.moved)
    out[0] = combined(scratch)
    for i in range(count):
        exchange(scratch, populations[i])
        out[1 + i] = combined(scratch)
        exchange(scratch, populations[i])
