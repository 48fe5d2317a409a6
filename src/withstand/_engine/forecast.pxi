# Where to start the search of a drawn sample: a first-order forecast of its own fit.
#
# The design's typical sample is fitted once. A nudge of each of its values then shows how the fit
# moves with that value, and a drawn sample's start follows from how it differs. That leaves Newton
# about three passes, where a start from the truth leaves five.

cdef struct Forecast:
    const int* entries  # the values that it rests on, among all those drawn
    int count
    bint is_made  # if not, searches start at the centre, which is then the truth
    double* typical
    double* slopes  # by parameter and entry
    vec* centre


cdef void make_forecast(
    Forecast* forecast, Search* search, vec* drawn, const double* nudges
) noexcept nogil:
    """From the typical sample, which is in every lane of `drawn` and stays there."""
    cdef Columns first = columns_from(NULL, 0, 1)
    cdef const int* entries = forecast.entries
    cdef vec check = splat(0), move
    cdef int i, k, lane, lanes, done = 0
    memcpy(search.starts, forecast.centre, search.size * sizeof(vec))
    load_samples(search, &first)
    if get_lane(first_climb(search), 0) != <int>SMOOTH:
        return
    memcpy(search.trial.at, search.best.at, search.size * sizeof(vec))
    for k in range(forecast.count):
        forecast.typical[k] = get_lane(drawn[entries[k]], 0)
    while done < forecast.count and not is_raised(search.stop):
        lanes = min(forecast.count - done, <int>LANES)
        for lane in range(lanes):
            (<double*>&drawn[entries[done + lane]])[lane] += nudges[entries[done + lane]]
        load_samples(search, &first)
        measure(search, ~no_lanes())
        keep(search, ~no_lanes())
        solve_step(search, splat(0), splat(1))
        for i in range(search.size):
            move = search.step[i] * search.unit[i]
            check += move
            for lane in range(lanes):
                k = done + lane
                forecast.slopes[i * forecast.count + k] = get_lane(move, lane) / nudges[entries[k]]
        for k in range(done, done + lanes):
            drawn[entries[k]] = splat(forecast.typical[k])
        done += lanes
    forecast.is_made = not any_lane(~is_finite(check))
    if forecast.is_made:
        memcpy(forecast.centre, search.best.at, search.size * sizeof(vec))


cdef inline void forecast_two(
    const Forecast* forecast, const vec* drawn, int first, int second, vec* moves
) noexcept nogil:
    """Two parameters, each in two totals, so that no addition waits for the last."""
    cdef const double* one = forecast.slopes + first * forecast.count
    cdef const double* other = forecast.slopes + second * forecast.count
    cdef vec change, a = splat(0), b = a, next_a = a, next_b = a
    cdef int k
    for k in range(forecast.count):
        change = drawn[forecast.entries[k]] - forecast.typical[k]
        a, b, next_a, next_b = next_a, next_b, a + one[k] * change, b + other[k] * change
    moves[first], moves[second] = a + next_a, b + next_b


cdef void start_at_forecast(
    const Forecast* forecast, const Search* search, const vec* drawn, vec* start
) noexcept nogil:
    cdef vec growth = splat(0), stretch
    cdef bits is_near = ~no_lanes()
    cdef int i
    if not forecast.is_made:
        memcpy(start, forecast.centre, search.size * sizeof(vec))
        return
    for i in range(0, search.size, 2):
        forecast_two(forecast, drawn, i, min(i + 1, search.size - 1), start)
    for i in range(search.size):
        if search.scales[i] == POSITIVE:
            growth = start[i] / forecast.centre[i]
            is_near &= less(vabs(growth), splat(0.8))
    # An exponent's estimate is more nearly linear in its inverse. The other parameters keep step
    # with it, as the valley between it and a rate is straight.
    stretch = where(is_near, 1.0 + growth * (0.5 + 0.5 * growth), splat(0))
    for i in range(search.size):
        start[i] = forecast.centre[i] + stretch * start[i]


cdef Forecast new_forecast(entries, int size, Arena arena) except *:
    cdef int count = len(entries)
    return Forecast(
        arena.copy_ints(entries), count, False, arena.doubles(count), arena.doubles(size * count),
        arena.vectors(size),
    )
