# A posterior's points and their weights. A lane is a point of one data set.

cdef enum:
    # Sums that are made side by side, in registers.
    AT_A_TIME = 8

# A point that weighs less than this share of the heaviest is dropped.
cdef double SLIGHT = 1e-14


cdef inline void combine(
    vec* out, const double* coefficients, const vec* basis, Py_ssize_t terms
) noexcept nogil:
    cdef vec[AT_A_TIME] sums
    cdef int term, i
    for i in range(AT_A_TIME):
        sums[i] = splat(0)
    for term in range(terms):
        for i in range(AT_A_TIME):
            sums[i] += basis[term * ROWS + i] * coefficients[term]
    for i in range(AT_A_TIME):
        out[i] = sums[i]


cdef void expand_tile(
    const Machine* machine, vec* tile, const double[:, :, ::1] coefficients,
    const double[:, ::1] basis, Py_ssize_t start, double[:, :, ::1] out,
) noexcept nogil:
    cdef Py_ssize_t count = min(<Py_ssize_t>TILE_POINTS, basis.shape[1] - start)
    cdef Py_ssize_t column, i, k, terms = basis.shape[0], rows = (count + LANES - 1) // LANES
    memset(tile, 0, terms * ROWS * sizeof(vec))
    for k in range(terms):
        memcpy(tile + k * ROWS, &basis[k, start], count * sizeof(double))
    run_scalars(machine, ON_FIXED)
    for column in range(out.shape[1]):
        for k in range(machine.row_count):
            i = 0
            while i < rows:
                combine(machine.rows[k] + i, &coefficients[k, column, 0], tile + i, terms)
                i += AT_A_TIME
        run_stage(machine, ON_ROWS, rows)
        for k in range(machine.output_count):
            memcpy(&out[k, column, start], machine.outputs[k], count * sizeof(double))


def expand(
    program, const double[:, :, ::1] coefficients, const double[:, ::1] basis,
    double[:, :, ::1] out, int threads, Stop stop not None,
):
    """The program's (output, column, point). Its inputs are the products of the `coefficients`,
    which are (input, column, term), and the `basis`, which is (term, point)."""
    if (
        program.inputs != (coefficients.shape[0], 0, 0)
        or (coefficients.shape[1], coefficients.shape[2]) != (out.shape[1], basis.shape[0])
        or (len(program.outputs), basis.shape[1]) != (out.shape[0], out.shape[2])
    ):
        raise ValueError("the points do not fit their program")
    cdef Arena arena = Arena()
    cdef Py_ssize_t task, size = basis.shape[0] * ROWS
    cdef Machine** machines = <Machine**>arena.take(threads * sizeof(Machine*))
    cdef vec* tiles = arena.vectors(threads * size)
    cdef int thread
    for thread in range(threads):
        machines[thread] = new_machine(program, ROWS, arena)
    for task in prange((out.shape[2] - 1) // TILE_POINTS + 1, nogil=True, num_threads=threads):
        thread = threadid()
        if not is_raised(&stop.flag):
            expand_tile(
                machines[thread], tiles + thread * size, coefficients, basis, task * TILE_POINTS,
                out,
            )


cdef void weigh_column(
    vec* weights, double[:, :, ::1] points, Py_ssize_t column, const double* proposal, double* means
) noexcept nogil:
    cdef Py_ssize_t i, k, count = points.shape[2] // LANES
    cdef double total, top = -INFINITY
    cdef double* row = &points[0, column, 0]
    cdef vec x, highest = splat(top)
    for i in range(count):
        x = load(row + i * LANES, LANES) - load(proposal + i * LANES, LANES)
        weights[i] = where(is_finite(x), x, splat(-INFINITY))
        highest = vmax(weights[i], highest)
    for i in range(LANES):
        top = max(top, get_lane(highest, i))
    for i in range(count):
        weights[i] = vmax(weights[i] - max(top, -DBL_MAX), splat(-100))
    exp_rows(weights, weights, count)
    for i in range(count):
        weights[i] = where(less(splat(SLIGHT), weights[i]), weights[i], splat(0))
    memcpy(row, weights, count * sizeof(vec))
    total = sum_lanes(tile_sum(SUM, weights, weights, count))
    means[0] = total * total / (sum_lanes(tile_sum(DOT, weights, weights, count)) * count * LANES)
    for k in range(1, points.shape[0]):
        memcpy(weights + count, &points[k, column, 0], count * sizeof(vec))
        means[k] = sum_lanes(tile_sum(WEIGHTED, weights, weights + count, count)) / total


def weigh(
    double[:, :, ::1] points, const double[::1] proposal, double[:, ::1] means, int threads,
    Stop stop not None,
):
    """`points` is (value, column, point). Its first value, a log density, becomes the weight.

    A column's row of `means` is the effective share of its points, then each other value's mean.
    """
    cdef Py_ssize_t column, count = proposal.shape[0], size = 2 * count // LANES
    if (
        (points.shape[0], points.shape[1], points.shape[2])
        != (means.shape[1], means.shape[0], count)
        or count % LANES
    ):
        raise ValueError("the means do not fit the points")
    cdef Arena arena = Arena()
    cdef vec* room = arena.vectors(threads * size)
    for column in prange(means.shape[0], nogil=True, num_threads=threads, schedule="guided"):
        if not is_raised(&stop.flag):
            weigh_column(room + threadid() * size, points, column, &proposal[0], &means[column, 0])


def look_up(
    const double[:, :, ::1] pieces, double first, const double[::1] x, double[:, ::1] out,
    int threads, Stop stop not None,
):
    """`pieces` is (piece, output, power): quintics about the whole numbers from `first`."""
    cdef Py_ssize_t i, k
    cdef double whole, s
    cdef const double* c
    if (pieces.shape[1], pieces.shape[2], x.shape[0]) != (out.shape[0], 6, out.shape[1]):
        raise ValueError("the output does not fit the pieces")
    with nogil:
        for i in range(x.shape[0]):
            whole = math.rint(x[i])
            s = 2 * (x[i] - whole)
            if not 0 <= whole - first < pieces.shape[0]:
                whole, s = first, NAN
            for k in range(out.shape[0]):
                c = &pieces[<Py_ssize_t>(whole - first), k, 0]
                out[k, i] = c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * c[5]))))
