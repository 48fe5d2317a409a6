# Walking the crest of an objective both ways, to its other peaks and to its limits.
#
# A walk follows a search that met a ridge or ended on a flat peak. The crest runs along the
# direction that the data fix least. A step predicts its next point from the last two, and Newton's
# method corrects that across the crest. All positive parameters move in logs here, in which a ridge
# towards a limit straightens out, so that steps can double. Where the slope turns from up to down,
# the maximiser climbs the peak. Where it fades away, that is a limit.
#
# A crest's steepness is the size of its slope plus that of its curvature. Towards a limit, it is
# about twice what is left to gain.

cdef enum:
    MOST_CORRECTIONS = 4
    MOST_CREST_MEASURES = 150

# A walk ends this far below the best value, unless it is about to turn up again. From a ridge it
# goes three times as deep, since the start may have missed the main hill altogether.
cdef double DEPTH = 3.0
# Added along the crest, where the objective may curve upwards, so that the rest can be solved.
cdef double STIFFNESS = 30.0
# In logs. Past the first a parameter overflows, and past the second a power loses its digits.
cdef double LARGEST_LOG = 600.0, LARGEST_EXPONENT = 17.0
# Of a crest's steepness. Under the first it has settled. Under the second, one that stops fading
# has met rounding. One that doubles can follow no further still has a limit under the third: an
# unbounded likelihood rises by half a unit or more.
cdef double SETTLED = 2e-7, NOISY = 1e-4, NEARLY_SETTLED = 0.02
# A distribution nears its limit by a factor of e or so a unit, even where the likelihood settles
# much sooner. So a walk goes this far after it has nearly settled.
cdef double COAST = 7.0
# On a flat with less, the way back to the slope cannot be told.
cdef double LOST = 1e-11


cdef struct Crest:
    # As one point sees it. `slope` and `curvature` are along the unit `tangent`.
    vec* at
    vec* tangent
    vec value, slope, curvature
    vec gain, distance  # from the point to the crest: twice the rise, and how far it is


cdef struct Walk:
    Search* search
    Crest origin, last, new
    vec* unit
    vec* trial
    vec* normal
    vec* turn
    vec* peak
    vec* answer  # in the search's coordinates
    vec peak_value, value, outcome, highest
    bits is_unfinished  # whether it lost the crest while that was still high


cdef inline vec in_search(const Walk* walk, const vec* at, int i) noexcept nogil:
    return vexp(at[i]) if walk.search.scales[i] == POSITIVE else at[i] * walk.unit[i]


cdef void into_logs(Walk* walk, Point* point) noexcept nogil:
    """Its gradient and information, from the search's coordinates to the walk's."""
    cdef const int* scales = walk.search.scales
    cdef vec* stretch = walk.search.step
    cdef int i, j
    for i in range(walk.search.size):
        stretch[i] = point.at[i] if scales[i] == POSITIVE else walk.unit[i]
        point.gradient[i] *= stretch[i]
        for j in range(i + 1):
            point.information[corner(i, j)] *= stretch[i] * stretch[j]
        if scales[i] == POSITIVE:
            point.information[corner(i, i)] -= point.gradient[i]


cdef void see_crest(Walk* walk, const Point* point) noexcept nogil:
    """From walk.trial, across walk.normal, into walk.new."""
    cdef Crest* new = &walk.new
    cdef vec* factor = walk.search.factor
    cdef vec* move = new.at
    cdef vec* along = new.tangent
    cdef vec share
    cdef int i, j, size = walk.search.size
    for i in range(size):
        move[i], along[i] = point.gradient[i], walk.normal[i]
        for j in range(i + 1):
            factor[corner(i, j)] = point.information[corner(i, j)] + STIFFNESS * along[i] * along[j]
    cholesky(factor, size, splat(0))
    solve_forward(factor, move, size)
    solve_forward(factor, along, size)
    share = dot(along, move, size) / dot(along, along, size)
    for i in range(size):
        move[i] -= share * along[i]
    new.gain = dot(move, move, size)
    solve_backward(factor, move, size)
    solve_backward(factor, along, size)
    new.value, new.curvature = point.value + 0.5 * new.gain, splat(0)
    new.distance = vroot(dot(move, move, size) + 1e-300)
    share = vinverse_root(dot(along, along, size))
    for i in range(size):
        move[i] += walk.trial[i]
        along[i] *= share
        new.curvature += along[i] * (
            along[i] * point.information[corner(i, i)]
            + 2.0 * dot(point.information + corner(i, 0), along, i)
        )
    new.slope = dot(point.gradient, along, size)


cdef bits look(Walk* walk, bits wanted) noexcept nogil:
    """At walk.trial. Returns where all is finite."""
    cdef Point* point = &walk.search.trial
    cdef int i
    for i in range(walk.search.size):
        point.at[i] = in_search(walk, walk.trial, i)
    cdef bits is_sound = measure(walk.search, wanted)
    into_logs(walk, point)
    see_crest(walk, point)
    return is_sound & is_finite(walk.new.value + walk.new.curvature)


cdef void copy_crest(Crest* to, const Crest* given, bits chosen, int size) noexcept nogil:
    cdef int i
    for i in range(size):
        to.at[i] = where(chosen, given.at[i], to.at[i])
        to.tangent[i] = where(chosen, given.tangent[i], to.tangent[i])
    to.value, to.gain = where(chosen, given.value, to.value), where(chosen, given.gain, to.gain)
    to.slope = where(chosen, given.slope, to.slope)
    to.curvature = where(chosen, given.curvature, to.curvature)
    to.distance = where(chosen, given.distance, to.distance)


cdef inline vec steepness_of(const Crest* crest) noexcept nogil:
    return vabs(crest.slope) + vabs(crest.curvature)


cdef inline bits is_near(const Crest* crest, vec deficit) noexcept nogil:
    """Near enough for the slope's sign, or far enough below the best for it not to matter.
    A long way to a small gain is a second ridge, which the walk follows as it goes."""
    cdef vec allowed = 0.1 * vabs(crest.slope) + 0.01 * vabs(crest.curvature) + LOST
    return less(crest.gain, allowed + 0.05 * vmax(deficit, splat(0))) | (
        less(crest.gain, splat(0.01)) & less(splat(0.5), crest.distance)
    )


cdef void face_the_flattest(Walk* walk, const Point* point) noexcept nogil:
    """Set walk.normal along the covariance of all parameters with the one that varies most."""
    cdef vec* factor = walk.search.factor
    cdef vec* column = walk.search.step
    cdef vec widest = splat(0)
    cdef bits wider
    cdef int i, k, size = walk.search.size
    memcpy(factor, point.information, corner(size, 0) * sizeof(vec))
    # The small curvature keeps the covariance finite along a flat.
    cholesky(factor, size, splat(1e-3))
    for k in range(size):
        for i in range(size):
            column[i] = splat(i == k)
        solve_forward(factor, column, size)
        solve_backward(factor, column, size)
        wider, widest = less(widest, column[k]), vmax(column[k], widest)
        for i in range(size):
            walk.normal[i] = where(wider, column[i], walk.normal[i])
    widest = vinverse_root(dot(walk.normal, walk.normal, size))
    for i in range(size):
        walk.normal[i] *= widest


cdef bits find_origin(Walk* walk, bits wanted) noexcept nogil:
    """From where the search ended onto the crest. Returns where that was reached."""
    cdef Search* search = walk.search
    cdef Crest* origin = &walk.origin
    cdef Point* point = &search.trial
    cdef vec share
    cdef bits off = ~no_lanes(), is_sound
    cdef int i, _, size = search.size
    memcpy(point.at, search.best.at, size * sizeof(vec))
    is_sound = measure(search, wanted)
    # A sprint has no value, and a climb has only a forecast of its last.
    search.best.value = where(is_sound & wanted, point.value, search.best.value)
    for i in range(size):
        walk.unit[i] = real_unit(point, i) if search.scales[i] == REAL else splat(1)
        walk.trial[i] = point.at[i] / walk.unit[i]
        if search.scales[i] == POSITIVE:
            walk.trial[i] = any_log(point.at[i])
    into_logs(walk, point)
    face_the_flattest(walk, point)
    see_crest(walk, point)
    is_sound = is_finite(walk.new.value + walk.new.curvature)
    for _ in range(2 * MOST_CORRECTIONS):
        copy_crest(origin, &walk.new, off, size)
        wanted &= ~off | is_sound
        off = wanted & ~is_near(origin, splat(0))
        if not any_lane(off):
            break
        share = vmin(inverse(origin.distance), splat(1))
        for i in range(size):
            walk.trial[i] += share * (origin.at[i] - walk.trial[i])
            walk.normal[i] = origin.tangent[i]
        is_sound = look(walk, off)
    return wanted & ~off


cdef bits offer(Walk* walk, bits offered, vec value, vec outcome) noexcept nogil:
    """Returns where it is the new answer. A true maximum wins a tie with a limit."""
    # Values closer than this are those of one peak, as in _estimators/maximise.py.
    cdef vec margin = where(less(outcome, walk.outcome), splat(-1e-7), splat(1e-7))
    offered &= less(walk.value + margin, value)
    walk.value = where(offered, value, walk.value)
    walk.outcome = where(offered, outcome, walk.outcome)
    return offered


cdef void note_peak(Walk* walk, bits moved, vec step) noexcept nogil:
    """The cubic through both ends of a step shows a peak in either half, even beside a valley."""
    cdef const Crest* last = &walk.last
    cdef const Crest* new = &walk.new
    cdef vec middle = 1.5 * (new.value - last.value) / step - 0.25 * (last.slope + new.slope)
    cdef bits early = less(splat(0), last.slope) & less(middle, splat(0))
    cdef bits is_falling = ~less(splat(0), new.slope), late = less(splat(0), middle) & is_falling
    # Beside a very flat peak, a second one may be too slight for the cubic.
    late |= less(vabs(last.slope), splat(2 * LOST)) & less(splat(-0.01), middle) & is_falling
    # A slope that only fades fast overshoots in the cubic. Its curvature gives that away.
    early &= is_falling | less(new.curvature, splat(0))
    late &= less(splat(0), last.slope) | less(splat(0), new.curvature)
    cdef bits passed = moved & (early | late)
    if not any_lane(passed):
        return
    cdef vec higher = 0.5 * (last.value + new.value) + 0.125 * step * (last.slope - new.slope)
    higher = vmax(where(early, last.value, new.value), higher)
    # The cubic is rough, so a peak that seems a little lower is still worth a climb.
    passed &= less(walk.highest - 0.3, higher) & less(walk.peak_value, higher)
    walk.peak_value = where(passed, higher, walk.peak_value)
    cdef int i
    for i in range(walk.search.size):
        walk.peak[i] = where(passed, where(early, last.at[i], new.at[i]), walk.peak[i])


cdef inline vec unexplained(const Crest* last, const Crest* new, int size) noexcept nogil:
    """Of the rise, by the slope and curvature at each end: a skipped peak, or rounding."""
    cdef vec rise = new.value - last.value, square = splat(1e-300)
    cdef int i
    for i in range(size):
        square += (new.at[i] - last.at[i]) * (new.at[i] - last.at[i])
    cdef vec expected = 0.5 * vroot(square) * (last.slope + new.slope)
    expected += (1 / 12.0) * square * (new.curvature - last.curvature)
    return vabs(rise - expected) - 0.15 * vabs(rise)


cdef inline void mend_curvature(Crest* new, const Crest* last, vec step) noexcept nogil:
    """Just off a curved crest, the slope across it can swamp a slight curvature along it. A fading
    slope bounds the true one."""
    cdef vec secant = (last.slope - new.slope) / step
    cdef bits fades = less(splat(0), vmin(new.slope, secant))
    cdef bits is_sound = less(splat(0), new.curvature) & less(new.curvature, secant)
    fades &= less(last.slope, splat(NEARLY_SETTLED))
    new.curvature = where(fades & ~is_sound, secant, new.curvature)


cdef inline vec turn_of(vec last, vec new, vec step) noexcept nogil:
    """The slope of one part of the tangent. A part that shrinks is taken to decay exponentially."""
    cdef vec ratio = new / last
    cdef bits shrinks = less(splat(0), ratio) & less(ratio, splat(1))
    return where(shrinks, new * any_log(ratio), new - last) / step


cdef inline vec predicted_move(vec tangent, vec turn, vec step) noexcept nogil:
    cdef vec decay = step * turn / tangent, faded = tangent * (vexp(decay) - 1.0) / decay
    return step * where(less(decay, splat(-1e-4)), faded, tangent + 0.5 * step * turn)


cdef inline vec room_for(const Crest* crest) noexcept nogil:
    """For a step: to where a fading slope settles, or a curvature takes the walk to its depth."""
    cdef vec room = any_log(vabs(crest.slope) * (10 / SETTLED)) * crest.slope / crest.curvature
    room = where(less(splat(0), crest.slope * crest.curvature), room, splat(3))
    room = vmin(vroot(2 * DEPTH * inverse(vmax(crest.curvature, splat(1e-300)))), room)
    room = where(less(splat(NEARLY_SETTLED), vabs(crest.slope)), vmin(room, splat(2)), room)
    return where(less(steepness_of(crest), splat(SETTLED)), splat(3), vmax(room, splat(0.1)))


cdef void walk_one_way(Walk* walk, bits active, vec side, bits is_peak) noexcept nogil:
    """Offers the limit or, if the goal has a shoulder, the first point steeper than that. Leaves a
    point near the best peak that it passed in walk.peak."""
    cdef Crest* last = &walk.last
    cdef Crest* new = &walk.new
    cdef vec zero = splat(0), tries = zero, floor = splat(-INFINITY), steepness, deficit, share
    cdef bits valid, near, moved = no_lanes(), corrects = no_lanes(), fading, stuck, limit
    cdef vec miss = zero, level = zero  # how far the crest has been nearly level
    cdef bits blurred = no_lanes(), flatter, offered, coasts
    cdef double shoulder = walk.search.goal.shoulder, edge
    cdef vec depth = where(is_peak, splat(DEPTH), splat(3 * DEPTH))
    cdef int i, left, size = walk.search.size
    copy_crest(last, &walk.origin, ~no_lanes(), size)
    for i in range(size):
        last.tangent[i] *= side
        walk.turn[i] = zero
    last.slope = where(is_peak, splat(-LOST), side * last.slope)
    fading = less(zero, last.slope * last.curvature)
    # The first step falls by about one, unless that would leap past the nearby crest.
    cdef vec step = vmin(vroot(2.0 * inverse(vabs(last.curvature) + LOST)), splat(1.5))
    for left in range(MOST_CREST_MEASURES, -1, -1):
        steepness, deficit = steepness_of(last), walk.highest - last.value
        for i in range(size):
            if walk.search.scales[i] != REAL:
                edge = LARGEST_LOG if walk.search.scales[i] == IN_LOGS else LARGEST_EXPONENT
                share = where(
                    less(zero, last.tangent[i]), edge - last.at[i], LARGEST_LOG + last.at[i]
                )
                step = vmin(share / (vabs(last.tangent[i]) + LOST), step)
        # Steps of a hundredth of a unit could not reach a limit in the measures allowed.
        stuck = less(step, splat(0.01)) | (no_lanes() if left else ~no_lanes())
        limit = fading & less(steepness + last.gain, splat(SETTLED))
        coasts = limit & less(level, splat(0 if shoulder else COAST))
        limit = (limit | blurred) & ~coasts
        limit |= stuck & less(splat(-SETTLED), last.slope) & less(steepness, splat(NEARLY_SETTLED))
        # Under a huge exponent the curvature is all rounding, while the slope still has digits.
        limit |= stuck & less(zero, last.slope) & less(last.slope, splat(NOISY))
        offered = limit
        if shoulder:
            offered = less(splat(shoulder), steepness)
            limit = offered | (limit & less(splat(LOST), vabs(walk.origin.slope)))
            step = vmin(0.3 + any_log(splat(shoulder) / steepness), step)
        if any_lane(offered & active):
            valid = offer(walk, offered & active, last.value, splat(<int>LIMIT))
            for i in range(size):
                walk.answer[i] = where(valid, in_search(walk, last.at, i), walk.answer[i])
        walk.is_unfinished |= active & stuck & ~limit & less(deficit, splat(DEPTH))
        # A crest will not climb back to the best if it is deep and still falling, has all but
        # levelled out below the best, or has sunk slowly for longer than a valley's floor is wide.
        active &= ~limit & ~stuck & ~(moved & (
            (less(depth, deficit) & less(last.slope, vmin(2.0 * last.curvature, zero)))
            | (fading & ~coasts & less(steepness * vmax(step, splat(1)), 0.03 * deficit))
            | (less(splat(3), level) & less(last.slope, zero) & less(-last.slope, 0.1 * deficit))
        ))
        if not any_lane(active) or is_raised(walk.search.stop):
            return

        share = vmin(vmax(step, splat(1)) / new.distance, splat(1))
        for i in range(size):
            walk.trial[i] = where(
                corrects, walk.trial[i] + share * (new.at[i] - walk.trial[i]),
                last.at[i] + predicted_move(last.tangent[i], walk.turn[i], step),
            )
            walk.normal[i] = where(corrects, walk.normal[i], last.tangent[i])
        valid = look(walk, active) & less(new.gain, splat(2 * DEPTH))
        valid &= active & less(floor, walk.search.trial.value)
        near = is_near(new, walk.highest - new.value)
        share, miss = unexplained(last, new, size), where(corrects, miss, new.gain)
        deficit = walk.highest - vmax(last.value, new.value)
        # A step is kept if a cubic explains its rise, to a twentieth of log-likelihood and a tenth
        # of its depth.
        moved = valid & near & less(share, 0.05 + 0.1 * vmax(deficit, zero))
        corrects = valid & ~near & less(tries, splat(MOST_CORRECTIONS))
        mend_curvature(new, last, step)
        flatter = coasts | less(steepness_of(new), steepness)
        blurred = fading & less(steepness + last.gain, splat(NOISY)) & ~corrects & (
            (moved & ~flatter & less(zero, share)) | (~moved & less(step, splat(1)))
        )
        blurred &= no_lanes() if shoulder else blurred
        moved &= ~blurred
        fading = (moved & flatter) | (~moved & fading)
        walk.highest = where(moved, vmax(new.value, walk.highest), walk.highest)
        note_peak(walk, moved, step)
        for i in range(size):
            share = turn_of(last.tangent[i], new.tangent[i], step)
            walk.turn[i] = where(moved, share, walk.turn[i])
        share = vmax(vabs(last.slope), vabs(new.slope)) - vmax(0.1 * deficit, splat(NEARLY_SETTLED))
        level = where(moved, where(less(share, zero), level + step, zero), level)
        copy_crest(last, new, moved, size)
        # A prediction's miss, as a gain, goes as the step's fourth power. It may be about one.
        share = vmin(vmax(vinverse_root(vroot(miss + LOST)), splat(0.8)), splat(2))
        step = where(
            moved, vmin(share * step, room_for(last)),
            where(corrects, step, step * (1 / 3.0)),
        )
        tries = where(corrects, tries + 1.0, zero)
        floor = where(corrects, walk.search.trial.value - 1e-9, splat(-INFINITY))


cdef void climb_peak(Walk* walk) noexcept nogil:
    cdef Search* search = walk.search
    cdef bits has_peak = is_finite(walk.peak_value)
    cdef int i
    if not any_lane(has_peak):
        return
    for i in range(search.size):
        search.starts[i] = or_nan(has_peak, in_search(walk, walk.peak, i))
    cdef vec outcome = climb_lanes(search, False)
    has_peak &= less(outcome, splat(<int>STALLED))
    outcome = vmin(vmax(outcome, splat(<int>EVENTFUL)), splat(<int>LIMIT))
    has_peak = offer(walk, has_peak, search.best.value, outcome)
    for i in range(search.size):
        walk.answer[i] = where(has_peak, search.best.at[i], walk.answer[i])


cdef void walk_to_shoulder(Walk* walk) noexcept nogil:
    """From search.best, if that is on a flat, back to where the crest is steep.

    That is first sought towards coordinates of zero, as limits lie far out.
    """
    cdef Search* search = walk.search
    cdef const Crest* origin = &walk.origin
    cdef bits wanted = find_origin(walk, is_finite(search.best.value))
    cdef vec steepness = steepness_of(origin)
    cdef vec side = where(
        less(dot(origin.at, origin.tangent, search.size), splat(0)), splat(1), splat(-1)
    )
    wanted &= less(steepness, splat(NEARLY_SETTLED))
    memcpy(walk.answer, search.best.at, search.size * sizeof(vec))
    walk.value = walk.highest = splat(-INFINITY)
    walk.outcome = walk.peak_value = splat(INFINITY)
    walk_one_way(walk, wanted, side, no_lanes())
    wanted &= ~is_finite(walk.value) & less(splat(LOST), vabs(origin.slope))
    walk_one_way(walk, wanted, -side, no_lanes())
    memcpy(search.best.at, walk.answer, search.size * sizeof(vec))


cdef inline bits needs_a_walk(const Search* search, vec outcome, vec value) noexcept nogil:
    return less(splat(search.goal.walks_from - 0.5), outcome) & is_finite(value)


cdef vec walk_lanes(Walk* walk, vec outcome) noexcept nogil:
    """From search.best, where its search ended with this Outcome, to the same again."""
    cdef Search* search = walk.search
    cdef bits is_asked = needs_a_walk(search, outcome, search.best.value), wanted
    cdef bits is_peak = less(outcome, splat(<int>LIMIT))
    cdef vec side
    cdef int i, _
    if search.goal.shoulder:
        walk_to_shoulder(walk)
    if not any_lane(is_asked):
        return outcome
    memcpy(walk.answer, search.best.at, search.size * sizeof(vec))
    wanted, walk.is_unfinished = find_origin(walk, is_asked), no_lanes()
    walk.value, walk.outcome = where(is_peak, search.best.value, splat(-INFINITY)), outcome
    walk.highest = where(wanted, walk.origin.value, search.best.value)
    cdef bits is_flat = wanted & less(steepness_of(&walk.origin), splat(LOST))
    for i in range(search.size):
        walk.answer[i] = where(is_flat, in_search(walk, walk.origin.at, i), walk.answer[i])
    # Uphill first. From peaks all lanes go the same way, and so take about as many steps.
    side = where(less(walk.origin.slope, splat(0)) & ~is_peak, splat(-1), splat(1))
    for _ in range(2):
        walk.peak_value = splat(-INFINITY)
        walk_one_way(walk, wanted & ~is_flat, side, is_peak)
        climb_peak(walk)
        side = -side
    memcpy(search.best.at, walk.answer, search.size * sizeof(vec))
    cdef bits is_short = ~less(walk.highest - NEARLY_SETTLED, walk.value)
    if search.goal.is_local:
        is_short = ~is_finite(walk.value)
    search.best.value = where(is_short, walk.highest, walk.value)
    outcome = where(is_asked, where(is_flat, splat(<int>FLAT), splat(<int>STALLED)), outcome)
    if not search.goal.is_local:
        side = where(less(walk.outcome, splat(<int>LIMIT)), splat(<int>UNSURE), splat(<int>FLAT))
        walk.outcome = where(walk.is_unfinished, side, walk.outcome)
    return where(is_short, outcome, walk.outcome)


cdef Crest new_crest(int size, Arena arena) except *:
    cdef vec zero = splat(0)
    return Crest(zeros(size, arena), zeros(size, arena), zero, zero, zero, zero, zero)


cdef Walk* new_walk(Search* search, Arena arena) except NULL:
    cdef Walk* walk = <Walk*>arena.take(sizeof(Walk))
    cdef int size = search.size
    walk.search, walk.origin = search, new_crest(size, arena)
    walk.last, walk.new = new_crest(size, arena), new_crest(size, arena)
    walk.unit, walk.trial, walk.normal = zeros(size, arena), zeros(size, arena), zeros(size, arena)
    walk.turn, walk.peak, walk.answer = zeros(size, arena), zeros(size, arena), zeros(size, arena)
    return walk
