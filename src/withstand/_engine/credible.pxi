# Quantiles of weighted points, and their shortest interval. Only the two tails are sorted.

cdef enum:
    # The shortest interval is sought among this many, which share out the chance that is left.
    STARTS = 41
    SORTED_BY_INSERTION = 12


cdef struct Mass:
    double value
    double weight  # and, once they are in order, the weight below its middle


cdef inline int partition(Mass* points, int count, double pivot, double* weight) noexcept nogil:
    """Move those below the pivot to the front, and return how many they are. It has no branch."""
    cdef int i, front = 0, is_below
    cdef double total = 0
    cdef Mass point
    for i in range(count):
        point = points[i]
        points[i] = points[front]
        points[front] = point
        is_below = point.value < pivot
        front += is_below
        total += is_below * point.weight
    weight[0] = total
    return front


cdef void sort_tails(
    Mass* points, int count, double lower, double upper, double weight
) noexcept nogil:
    """Put in order the `lower` and `upper` amounts of their `weight`, at the two ends."""
    cdef double a, b, pivot, below
    cdef int front, i, j
    cdef Mass point
    while count > SORTED_BY_INSERTION and (lower > 0 or upper > 0):
        a, b = points[count // 7].value, points[count // 2].value
        pivot = max(min(a, b), min(max(a, b), points[count - 1 - count // 5].value))
        front = partition(points, count, pivot, &below)
        if front:
            sort_tails(points, front, lower, upper - (weight - below), below)
        elif pivot < INFINITY:
            # The pivot is the least, so those that tie with it are in order.
            front = partition(points, count, math.nextafter(pivot, INFINITY), &below)
        else:
            return
        points, count, lower, weight = points + front, count - front, lower - below, weight - below
    for i in range(1, count if lower > 0 or upper > 0 else 0):
        point, j = points[i], i
        while j and point.value < points[j - 1].value:
            points[j] = points[j - 1]
            j -= 1
        points[j] = point


cdef double weighted_quantile(
    const Mass* points, int count, double weight, int* near
) noexcept nogil:
    """Linear between the points' middles. The search starts at `near`, and leaves its end there."""
    cdef int i = near[0]
    while i < count - 1 and points[i + 1].weight <= weight:
        i += 1
    while i and points[i].weight > weight:
        i -= 1
    near[0] = i
    if i == count - 1 or points[i].weight >= weight:
        return points[i].value
    return points[i].value + (points[i + 1].value - points[i].value) * (
        (weight - points[i].weight) / (points[i + 1].weight - points[i].weight)
    )


cdef double shortest_start(
    const Mass* points, int count, double inside, double outside, const double* smoothing
) noexcept nogil:
    """The weight below it. Lengths are smoothed, as the least of noisy ones would be too short."""
    cdef double[STARTS] lengths, smooth
    cdef double curvature, step = outside / (STARTS - 1)
    cdef int i, j, low = 0, high = count - 1, best = 0
    for i in range(STARTS):
        lengths[i] = weighted_quantile(points, count, i * step + inside, &high)
        lengths[i] -= weighted_quantile(points, count, i * step, &low)
        smooth[i] = 0
    for j in range(STARTS):
        for i in range(STARTS):
            smooth[i] += smoothing[j * STARTS + i] * lengths[j]
    for i in range(STARTS):
        best = i if smooth[i] < smooth[best] else best
    if 0 < best < STARTS - 1:
        curvature = smooth[best - 1] - 2 * smooth[best] + smooth[best + 1]
        if curvature > 0:
            return step * (best + (smooth[best - 1] - smooth[best + 1]) / (2 * curvature))
    return step * best


cdef void credible_column(
    Mass* points, const double* values, const double* weights, int draws, const double* areas,
    int area_count, const double* smoothing, double* out,
) noexcept nogil:
    cdef double total = 0, heaviest = 0, tail = 0, below = 0, start, inside
    cdef int i, near, count = 0, unknown = 0
    for i in range(draws):
        points[count].value, points[count].weight = values[i], weights[i]
        count += weights[i] > 0
        unknown |= (weights[i] > 0) & (values[i] != values[i])
        total += weights[i]
        heaviest = max(heaviest, weights[i])
    for i in range(area_count):
        out[i] = NAN
        tail = max(tail, min(areas[i], 1 - areas[i]))
    if unknown or not count:
        return
    if smoothing:
        tail = max(tail, 1 - (areas[1] - areas[0]))
    # A quantile also needs the next point inwards.
    sort_tails(points, count, tail * total + heaviest, tail * total + heaviest, total)
    for i in range(count):
        start, below = below, below + points[i].weight
        points[i].weight = 0.5 * (start + below)
    for i in range(area_count):
        near = 0 if areas[i] < 0.5 else count - 1
        out[i] = weighted_quantile(points, count, areas[i] * total, &near)
    if smoothing:
        inside = (areas[1] - areas[0]) * total
        start = shortest_start(points, count, inside, total - inside, smoothing)
        for i in range(2):
            near = i * (count - 1)
            out[i] = weighted_quantile(points, count, start + i * inside, &near)


def credible_bounds(
    const double[:, ::1] values, const double[:, ::1] weights, const double[::1] areas,
    const double[:, ::1] smoothing, double[:, ::1] out, int threads, Stop stop not None,
):
    """Each data set has a row, though one of `weights` may serve all. With a `smoothing` matrix,
    the first two bounds are the shortest interval that holds as much as their areas do."""
    cdef Py_ssize_t row, count = values.shape[0], draws = values.shape[1]
    cdef const double* smoother = NULL
    if smoothing is not None:
        smoother = &smoothing[0, 0]
    if (
        weights.shape[1] != draws
        or weights.shape[0] not in (1, count)
        or (out.shape[0], out.shape[1]) != (count, areas.shape[0])
        or (smoothing is not None and (smoothing.size != STARTS**2 or areas.shape[0] < 2))
    ):
        raise ValueError("the bounds do not fit the points")
    cdef Arena arena = Arena()
    cdef Mass* points = <Mass*>arena.take(threads * draws * sizeof(Mass))
    for row in prange(count, nogil=True, num_threads=threads, schedule="guided"):
        if not is_raised(&stop.flag):
            credible_column(
                points + threadid() * draws, &values[row, 0], &weights[row % weights.shape[0], 0],
                draws, &areas[0], areas.shape[0], smoother, &out[row, 0],
            )
