# Sums of a formula over the rows of samples, with a sample in each lane.
#
# A long sample is *folded* instead: it has all the lanes to itself, a row in each.

cdef struct Summand:
    Machine* machine
    View* rows
    View fixed
    # Rows that are not stored anywhere are picked from the thread's own draws.
    const int** picks
    const vec* drawn
    const int* places  # of its free symbols, among all the parameters
    Py_ssize_t length
    bint is_folded


cdef Summand* new_summands(
    terms, Py_ssize_t columns, bint is_folded, const vec* drawn, Arena arena, int vectors=1
) except NULL:
    """Each term is (program, arrays by row, fixed values, places). Whole numbers are picks."""
    cdef Summand* summands = <Summand*>arena.take(len(terms) * sizeof(Summand))
    cdef Summand* each
    cdef int index, part
    for index, (program, arrays, fixed, places) in enumerate(terms):
        each = &summands[index]
        rows = len(arrays[0])
        if (len(arrays), len(fixed), len(places)) != program.inputs:
            raise ValueError("a term does not fit its program")
        each.is_folded, each.length = is_folded, (rows + LANES - 1) // LANES if is_folded else rows
        each.machine = new_machine(program, each.length, arena, vectors, False)
        each.rows = <View*>arena.take(len(arrays) * sizeof(View))
        each.picks, each.drawn = <const int**>arena.take(len(arrays) * sizeof(int*)), drawn
        for part, array in enumerate(arrays):
            each.picks[part] = NULL
            if drawn != NULL and array.dtype.kind == "i":
                each.picks[part] = arena.copy_ints(array.ravel().tolist())
            else:
                each.rows[part] = view_of(array, rows, columns)
        each.fixed = view_of(fixed, len(fixed), columns)
        each.places = arena.copy_ints(places)
    return summands


cdef inline Columns task_columns(
    const int64_t* which, Py_ssize_t start, Py_ssize_t count, bint is_folded
) noexcept nogil:
    return columns_from(which, start, start + 1 if is_folded else count)


cdef inline void pick_rows(const Summand* summand, const vec* drawn, int vector) noexcept nogil:
    cdef const int* picks
    cdef vec* rows
    cdef int part, i, length = summand.length
    for part in range(summand.machine.row_count):
        picks, rows = summand.picks[part], summand.machine.rows[part] + vector * length
        for i in range(length if picks else 0):
            rows[i] = drawn[picks[i]]


cdef void load_sample(const Summand* summand, const Columns* columns) noexcept nogil:
    cdef const Machine* machine = summand.machine
    cdef int part
    gather(machine.fixed, &summand.fixed, columns, 0, machine.fixed_count)
    pick_rows(summand, summand.drawn, 0)
    for part in range(machine.row_count):
        if summand.picks[part]:
            continue
        if summand.is_folded:
            gather_folded(machine.rows[part], &summand.rows[part], columns.index[0], part == 0)
        else:
            gather(machine.rows[part], &summand.rows[part], columns, 0, summand.length)
    run_scalars(machine, ON_FIXED)
    run_stage(machine, ON_ROWS, summand.length)
    if summand.is_folded:
        sum_across_lanes(machine, ON_ROWS)


cdef void sum_at(const Summand* summands, int count, const vec* parameters) noexcept nogil:
    cdef int s, i
    for s in range(count):
        for i in range(summands[s].machine.free_count):
            summands[s].machine.free[i] = parameters[summands[s].places[i]]
    sum_at_their_own(summands, count)


cdef inline void sum_at_their_own(const Summand* summands, int count) noexcept nogil:
    """Stage by stage, so that the processor can overlap the terms' chains of scalars."""
    cdef int s
    for s in range(count):
        run_scalars(summands[s].machine, ON_FREE)
    for s in range(count):
        run_stage(summands[s].machine, ON_BOTH, summands[s].length)
        if summands[s].is_folded:
            sum_across_lanes(summands[s].machine, ON_BOTH)
    for s in range(count):
        run_scalars(summands[s].machine, ON_SUMS)


cdef void total_task(
    const Summand* summand, vec* parameters, const View* at, const int64_t* which, Py_ssize_t start,
    double* out, Py_ssize_t count, Py_ssize_t* loaded,
) noexcept nogil:
    cdef Columns data = task_columns(which, start, count, summand.is_folded)
    cdef Columns own = task_columns(NULL, start, count, summand.is_folded)
    cdef Py_ssize_t column = data.index[0]
    cdef int i
    for i in range(LANES):
        column = column if data.index[i] == column else -1
    # Many parameters are often tried on one sample.
    if column < 0 or column != loaded[0]:
        load_sample(summand, &data)
    loaded[0] = column
    gather(parameters, at, &own, 0, at.rows)
    sum_at(summand, 1, parameters)
    for i in range(summand.machine.output_count):
        store(
            out + i * count + start, summand.machine.outputs[i][0],
            1 if summand.is_folded else count - start,
        )


def totals(
    term, at, const int64_t[::1] which, Py_ssize_t columns, bint is_folded, double[:, ::1] out,
    int threads, Stop stop not None,
):
    """The term's outputs at each column of `at`, on the sample that `which` names for it."""
    cdef Py_ssize_t task, count = which.shape[0], width = 1 if is_folded else LANES
    cdef View given = view_of(at, len(at), count)
    if (out.shape[0], out.shape[1]) != (len(term[0].outputs), count) or threads < 1:
        raise ValueError("the output does not fit the plan")
    cdef Arena arena = Arena()
    cdef Summand** summands = <Summand**>arena.take(threads * sizeof(Summand*))
    cdef vec** parameters = <vec**>arena.take(threads * sizeof(vec*))
    cdef Py_ssize_t** loaded = <Py_ssize_t**>arena.take(threads * sizeof(Py_ssize_t*))
    cdef int thread
    for thread in range(threads):
        summands[thread] = new_summands([term], columns, is_folded, NULL, arena)
        parameters[thread] = arena.vectors(given.rows)
        loaded[thread] = <Py_ssize_t*>arena.take(sizeof(Py_ssize_t))
        loaded[thread][0] = -1
    for task in prange(
        (count + width - 1) // width, nogil=True, num_threads=threads, schedule="guided"
    ):
        thread = threadid()
        if not is_raised(&stop.flag):
            total_task(
                summands[thread], parameters[thread], &given, &which[0], task * width, &out[0, 0],
                count, loaded[thread],
            )
