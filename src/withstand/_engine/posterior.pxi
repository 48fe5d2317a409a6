# A posterior's weighted points, from a program. A lane is a point of one data set.
#
# The program's outputs are the log weight, then values to be averaged, then values to be kept.

cdef enum:
    # Sums that are made side by side, in registers.
    AT_A_TIME = 8

# A point that weighs less than this share of the heaviest is dropped.
cdef double SLIGHT = 1e-14


cdef struct Series:
    # One input at every point. See Series in _estimators/importance.py.
    const double* coefficients
    const double* variable
    const double* table
    const int64_t* picks
    Py_ssize_t terms


cdef struct Weighing:
    Machine* machine
    const Series* inputs
    View fixed
    Py_ssize_t stride, draws, columns
    int mean_count
    vec* held  # the log weights and the values to be averaged


cdef Series* new_series(inputs, Py_ssize_t stride, Py_ssize_t columns, Arena arena) except NULL:
    cdef Series* series = <Series*>arena.take(len(inputs) * sizeof(Series))
    cdef const double[:, ::1] coefficients, table
    cdef const double[::1] variable
    cdef const int64_t[::1] picks
    for index, (coefficients, variable, table, picks) in enumerate(inputs):
        if (
            min(coefficients.shape[0], picks.shape[0]) < columns
            or not variable.shape[0] == table.shape[1] == stride
            or picks.base.max() >= table.shape[0]
        ):
            raise ValueError("a series does not fit the plan")
        series[index].terms, series[index].picks = coefficients.shape[1], &picks[0]
        series[index].coefficients = &coefficients[0, 0] if coefficients.shape[1] else NULL
        series[index].variable = &variable[0]
        series[index].table = &table[0, 0] if table.shape[0] else NULL
    return series


cdef void fill_tile(
    vec* out, const Series* series, Py_ssize_t column, Py_ssize_t start, Py_ssize_t stride
) noexcept nogil:
    cdef vec[AT_A_TIME] sums
    cdef const double* coefficients = series.coefficients + column * series.terms
    cdef const double* x = series.variable + start
    cdef int _, term, i
    if series.picks[column] >= 0:
        memcpy(out, series.table + series.picks[column] * stride + start, ROWS * sizeof(vec))
        return
    for _ in range(<int>ROWS // <int>AT_A_TIME):
        for i in range(AT_A_TIME):
            sums[i] = splat(0)
        for term in range(series.terms - 1, -1, -1):
            for i in range(AT_A_TIME):
                sums[i] = sums[i] * load(x + i * LANES, LANES) + coefficients[term]
        for i in range(AT_A_TIME):
            out[i] = sums[i]
        out, x = out + <int>AT_A_TIME, x + AT_A_TIME * LANES


cdef void run_points(const Weighing* task, Py_ssize_t column, double* kept) noexcept nogil:
    cdef const Machine* machine = task.machine
    cdef Py_ssize_t tile, start
    cdef double* out
    cdef int i
    cdef Columns columns = columns_from(NULL, column, column + 1)
    gather(machine.fixed, &task.fixed, &columns, 0, machine.fixed_count)
    run_scalars(machine, ON_FIXED)
    for tile in range(task.draws // TILE_POINTS):
        start = tile * TILE_POINTS
        for i in range(machine.row_count):
            fill_tile(machine.rows[i], &task.inputs[i], column, start, task.stride)
        run_stage(machine, ON_ROWS, ROWS)
        for i in range(machine.output_count):
            if i <= task.mean_count:
                out = <double*>task.held + i * task.draws
            else:
                out = kept + (i - task.mean_count) * task.columns * task.draws
            memcpy(out + start, machine.outputs[i], ROWS * sizeof(vec))


cdef Py_ssize_t exponentiate(vec* weights, Py_ssize_t count) noexcept nogil:
    """From their logarithms, in place. It returns the heaviest point, whose weight is one."""
    cdef vec highest = splat(-INFINITY)
    cdef double top = -INFINITY
    cdef Py_ssize_t i, heaviest = 0
    for i in range(count):
        weights[i] = where(is_finite(weights[i]), weights[i], splat(-INFINITY))
        highest = vmax(weights[i], highest)
    for i in range(LANES):
        top = max(top, get_lane(highest, i))
    while (<double*>weights)[heaviest] < top:
        heaviest += 1
    for i in range(count):
        weights[i] = vmax(weights[i] - top, splat(-100))
    exp_rows(weights, weights, count)
    for i in range(count):
        weights[i] = where(less(splat(SLIGHT), weights[i]), weights[i], splat(0))
    return heaviest


cdef void weigh_column(
    const Weighing* task, Py_ssize_t column, double least, double* means, double* kept
) noexcept nogil:
    cdef Py_ssize_t i, heaviest, count = task.draws // LANES
    cdef vec* weights = task.held
    cdef vec usual
    cdef double total
    cdef double* out
    cdef int k
    run_points(task, column, kept)
    heaviest = exponentiate(weights, count)
    total = sum_lanes(tile_sum(SUM, weights, weights, count))
    means[0] = total * total / sum_lanes(tile_sum(DOT, weights, weights, count))
    if not means[0] > least:
        memset(weights, 0, count * sizeof(vec))
        total = NAN
    for k in range(1, task.mean_count + 1):
        means[k] = sum_lanes(tile_sum(WEIGHTED, weights, weights + k * count, count)) / total
    if not kept:
        return
    memcpy(kept, weights, count * sizeof(vec))
    # A point of no weight may lie anywhere, and would only slow the quadrature.
    for k in range(1, task.machine.output_count - task.mean_count):
        out = kept + k * task.columns * task.draws
        usual = splat(out[heaviest] if total > 0 else NAN)
        for i in range(count):
            store(
                out + i * LANES,
                where(less(splat(0), weights[i]), load(out + i * LANES, LANES), usual), LANES,
            )


def weigh(
    program, inputs, fixed, const int64_t[::1] which, double least, double[:, ::1] means,
    double[:, :, ::1] kept, int threads, Stop stop not None,
):
    """For each data set in `which`, a row of `means`: the effective count of points, and each mean.

    `kept` is (value, data set, point), with the weights first, or has no values at all. With no
    more than the `least` effective count, the weights are zero and all values are NaN.
    """
    cdef Py_ssize_t slot, count = which.shape[0], draws = kept.shape[2]
    cdef Py_ssize_t stride = len(inputs[0].variable), columns = which.base.max() + 1
    cdef int thread, mean_count = means.shape[1] - 1
    if (
        program.inputs != (len(inputs), len(fixed), 0)
        or len(program.outputs) != mean_count + max(kept.shape[0], 1)
        or not means.shape[0] == kept.shape[1] == count
        or draws % TILE_POINTS
        or not 0 < draws <= stride
    ):
        raise ValueError("the points do not fit their program")
    cdef Arena arena = Arena()
    cdef const Series* series = new_series(inputs, stride, columns, arena)
    cdef Weighing* tasks = <Weighing*>arena.take(threads * sizeof(Weighing))
    for thread in range(threads):
        tasks[thread].machine = new_machine(program, ROWS, arena)
        tasks[thread].fixed = view_of(fixed, len(fixed), columns)
        tasks[thread].inputs, tasks[thread].mean_count = series, mean_count
        tasks[thread].stride, tasks[thread].draws, tasks[thread].columns = stride, draws, count
        tasks[thread].held = arena.vectors((1 + mean_count) * draws // LANES)
    for slot in prange(count, nogil=True, num_threads=threads, schedule="guided"):
        if not is_raised(&stop.flag):
            weigh_column(
                &tasks[threadid()], which[slot], least, &means[slot, 0],
                &kept[0, slot, 0] if kept.shape[0] else NULL,
            )


def cubic_pieces(
    const double[:, :, ::1] pieces, double first, const double[::1] x, double[:, ::1] out,
    int threads, Stop stop not None,
):
    """`pieces` is (piece, output, power). They have unit width, and start at `first`."""
    cdef Py_ssize_t i, k
    cdef double whole, part
    cdef const double* c
    if (pieces.shape[1], pieces.shape[2], x.shape[0]) != (out.shape[0], 4, out.shape[1]):
        raise ValueError("the output does not fit the pieces")
    with nogil:
        for i in range(x.shape[0]):
            whole = math.floor(x[i])
            part = x[i] - whole
            if not 0 <= whole - first < pieces.shape[0]:
                whole, part = first, NAN
            for k in range(out.shape[0]):
                c = &pieces[<Py_ssize_t>(whole - first), k, 0]
                out[k, i] = c[0] + part * (c[1] + part * (c[2] + part * c[3]))
