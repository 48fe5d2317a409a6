# Reading arrays whose columns are replications.

cdef struct View:
    const double* at
    Py_ssize_t by_row, by_column, rows


cdef struct Columns:
    # The column that each lane reads, and whether they lie side by side.
    Py_ssize_t[LANES] index
    bint in_a_run


cdef View view_of(const double[:, :] array, Py_ssize_t rows, Py_ssize_t columns) except *:
    """An array of one column serves all. The caller keeps the array alive."""
    if array.shape[0] != rows or (array.shape[1] != 1 and array.shape[1] < columns):
        raise ValueError("an array does not fit the plan")
    cdef Py_ssize_t size = sizeof(double)
    cdef View view
    view.at, view.rows, view.by_row, view.by_column = NULL, rows, array.strides[0] // size, 0
    if rows:
        view.at = &array[0, 0]
    if array.shape[1] > 1:
        view.by_column = array.strides[1] // size
    return view


cdef inline Columns columns_from(
    const int64_t* which, Py_ssize_t start, Py_ssize_t count
) noexcept nogil:
    """Lanes past `count` repeat the last column."""
    cdef Columns columns
    cdef Py_ssize_t task
    cdef int lane
    columns.in_a_run = True
    for lane in range(LANES):
        task = min(start + lane, count - 1)
        columns.index[lane] = which[task] if which else task
        columns.in_a_run &= columns.index[lane] == columns.index[0] + lane
    return columns


cdef inline vec row_of(const View* view, const Columns* columns, Py_ssize_t index) noexcept nogil:
    cdef const double* row = view.at + index * view.by_row
    cdef vec values = splat(row[0])
    cdef int lane
    if view.by_column == 1 and columns.in_a_run:
        memcpy(&values, row + columns.index[0], sizeof(vec))
    elif view.by_column:
        for lane in range(LANES):
            set_lane(&values, lane, row[columns.index[lane] * view.by_column])
    return values


cdef void gather(
    vec* out, const View* view, const Columns* columns, Py_ssize_t first, Py_ssize_t count
) noexcept nogil:
    """`count` rows from the `first`."""
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = row_of(view, columns, first + i)


cdef void gather_folded(vec* out, const View* view, Py_ssize_t column, bint pad) noexcept nogil:
    """One column, a row in each lane. Lanes past the end get zero if `pad`, or the last row."""
    cdef const double* values = view.at + column * view.by_column
    cdef Py_ssize_t i
    for i in range((view.rows + LANES - 1) // LANES * LANES):
        (<double*>out)[i] = 0 if pad and i >= view.rows else values[
            min(i, view.rows - 1) * view.by_row
        ]
