# A margin's probability, as a sum over the points of _probability/reweighted.py, and its gradient.
#
# All lanes have the same points. So those are folded, which keeps them in the cache, and the lanes
# take turns. A lane whose search has ended then costs nothing.

cdef struct PointSum:
    Summand* summand
    vec* at  # the coordinates that `sums` belong to
    vec* sums


cdef struct Reweighted:
    PointSum value
    PointSum slopes  # the value, and then its derivative by each coordinate
    vec* coordinates
    int size


cdef const vec* sum_points(const PointSum* points, const vec* coordinates) noexcept nogil:
    cdef const Machine* machine = points.summand.machine
    cdef vec moved = splat(0), check = moved
    cdef int i, lane
    for i in range(machine.free_count):
        moved += vabs(coordinates[i] - points.at[i])
        points.at[i] = coordinates[i]
        check += 0.0 * coordinates[i]
    for lane in range(LANES):
        if get_lane(moved, lane) == 0:
            continue
        for i in range(machine.free_count):
            machine.free[i] = splat(get_lane(coordinates[i], lane))
        sum_at_their_own(points.summand, 1)
        for i in range(machine.output_count):
            set_lane(points.sums + i, lane, get_lane(machine.outputs[i][0], 0))
    # A point has no weight where its density is NaN, so a missing fit would sum to zero.
    for i in range(machine.output_count):
        points.sums[i] += check
    return points.sums


cdef vec reweighted_with_gradient(
    const LinkedQuantity* quantity, const vec* unit, vec* gradient
) noexcept nogil:
    """At the mapping's free symbols, in one pass over the points. The mapping is differenced."""
    cdef const Reweighted* total = quantity.total
    cdef vec* point = quantity.mapping.free
    map_into(quantity.mapping, total.coordinates)
    cdef const vec* sums = sum_points(&total.slopes, total.coordinates)
    cdef vec unmoved, rise
    cdef int place, i
    for place in range(quantity.mapping.free_count):
        unmoved, rise = point[place], splat(0)
        point[place] += SLOPE_STEP * unit[place]
        map_into(quantity.mapping, total.coordinates)
        point[place] = unmoved
        for i in range(total.size):
            rise += sums[1 + i] * (total.coordinates[i] - total.slopes.at[i])
        gradient[place] = rise * (1 / SLOPE_STEP)
    return sums[0]


cdef PointSum new_point_sum(term, Arena arena) except *:
    cdef PointSum points
    cdef Columns first = columns_from(NULL, 0, 1)
    cdef int i
    points.summand = new_summands([term], 1, True, NULL, arena)
    load_sample(points.summand, &first)
    points.at = arena.vectors(points.summand.machine.free_count)
    points.sums = arena.vectors(points.summand.machine.output_count)
    for i in range(points.summand.machine.free_count):
        points.at[i] = splat(NAN)
    return points


cdef Reweighted* new_reweighted(terms, Arena arena) except NULL:
    """From two folded terms: the probability's, and the same with its derivatives."""
    cdef Reweighted* total = <Reweighted*>arena.take(sizeof(Reweighted))
    total.value, total.slopes = new_point_sum(terms[0], arena), new_point_sum(terms[1], arena)
    total.size = total.value.summand.machine.free_count
    cdef const Machine* sloped = total.slopes.summand.machine
    if (sloped.free_count, sloped.output_count) != (total.size, 1 + total.size):
        raise ValueError("the derivatives do not fit their sum")
    total.coordinates = arena.vectors(total.size)
    return total
