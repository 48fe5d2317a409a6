# Small symmetric systems, one in each lane. A matrix is its lower triangle, row by row.

cdef inline int corner(int row, int column) noexcept nogil:
    return row * (row + 1) // 2 + column


cdef inline vec dot(const vec* a, const vec* b, int size) noexcept nogil:
    cdef vec total = splat(0)
    cdef int i
    for i in range(size):
        total += a[i] * b[i]
    return total


cdef bits cholesky(vec* matrix, int size, vec damping) noexcept nogil:
    """L L' in place, with one over L's diagonal. Where the matrix is not definite it gives the
    factor of one nearby that is, and returns those lanes."""
    cdef bits mended = no_lanes()
    cdef vec* row
    cdef vec pivot
    cdef int i, j
    for i in range(size):
        row = matrix + corner(i, 0)
        for j in range(i):
            row[j] = (row[j] - dot(row, matrix + corner(j, 0), j)) * matrix[corner(j, j)]
        pivot = row[i] - dot(row, row, i) + damping
        row[i] = vinverse_root(vmax(vabs(pivot), 1e-9 * vabs(row[i]) + 1e-300))
        mended |= less(pivot, splat(0))
    return mended


cdef void solve_forward(const vec* factor, vec* x, int size) noexcept nogil:
    cdef int i
    for i in range(size):
        x[i] = (x[i] - dot(factor + corner(i, 0), x, i)) * factor[corner(i, i)]


cdef void solve_backward(const vec* factor, vec* x, int size) noexcept nogil:
    cdef int i, j
    for i in range(size - 1, -1, -1):
        x[i] *= factor[corner(i, i)]
        for j in range(i):
            x[j] -= factor[corner(i, j)] * x[i]
