# csrc, as Cython sees it. `vec` is declared a double so that arithmetic on it passes through to
# C unchanged. Cython casts a scalar in an assignment or a division, which C rejects for a
# vector: splat it first.

cdef extern from "vector.h" nogil:
    ctypedef double vec
    ctypedef uint64_t bits
    ctypedef void TIGHT_LOOP
    enum: LANES

    vec splat(double x)
    double get_lane(vec x, int lane)
    void set_lane(vec* x, int lane, double value)
    bits lane_numbers()
    double sum_lanes(vec x)
    bits less(vec a, vec b)
    bits is_number(vec x)
    bits no_lanes()
    bint any_lane(bits mask)
    vec where(bits mask, vec yes, vec no)
    vec vabs(vec x)
    vec vmin(vec x, vec bound)
    vec vmax(vec x, vec bound)
    void map_rows(vec* out, vec (*f)(vec) noexcept nogil, const vec* a, int count)
    void map_pairs(
        vec* out, vec (*f)(vec, vec) noexcept nogil, const vec* a, const vec* b, int count
    )
    bint is_raised(const int* flag)

cdef extern from "elementary.h" nogil:
    ctypedef struct Parts:
        vec small, coarse

    Parts log_parts(vec x)
    Parts short_log_parts(vec x)
    vec log_of_parts(vec small, vec coarse)
    vec short_log_of_parts(vec small, vec coarse)
    void exp_rows(vec* out, const vec* x, int count)
    void short_exp_rows(vec* out, vec scale, const vec* x, vec shift, int count)
    void log_rows(vec* out, const vec* x, int count)
    vec log_unchecked(vec x)
    vec vlog(vec x)
    vec any_log(vec x)
    vec vshare(vec x)
    vec vlog1p(vec x)
    vec vexp(vec x)
    vec vexpm1(vec x, vec* exp_x)
    vec vroot(vec x)
    vec vinverse_root(vec x)
    vec short_log(vec x)
    vec short_root(vec x)
    vec short_inverse_root(vec x)

cdef extern from "angles.h" nogil:
    vec vsin(vec x)
    vec vcos(vec x)
    vec vatan(vec x)
    vec vacot(vec x)

cdef extern from "tails.h" nogil:
    enum: GAMMA_TERMS

    vec normal_tail_factor(vec z)
    vec gamma_tail_term(int term, vec per_shape)

cdef extern from "pieces.h" nogil:
    enum: COEFFICIENTS

    vec split_place(vec place, bits* index)
    vec quintic_at(const double* pieces, const bits* index, vec s)

cdef extern from "random.h" nogil:
    ctypedef struct Generator:
        bits a, b, c, d

    Generator seeded(const uint64_t* key, bits counter)
    vec next_uniform(Generator* generator)

WIDTH = LANES


cdef inline vec inverse(vec x) noexcept nogil:
    return splat(1) / x


cdef inline vec or_nan(bits valid, vec x) noexcept nogil:
    return where(valid, x, splat(NAN))


cdef inline bits is_finite(vec x) noexcept nogil:
    return less(vabs(x), splat(INFINITY))


cdef inline vec load(const double* values, Py_ssize_t count) noexcept nogil:
    """Lanes past `count` repeat the last value."""
    cdef vec x = splat(0)
    cdef int lane
    if count >= LANES:
        memcpy(&x, values, sizeof(vec))
        return x
    for lane in range(LANES):
        set_lane(&x, lane, values[min(lane, count - 1)])
    return x


cdef inline void store(double* values, vec x, Py_ssize_t count) noexcept nogil:
    cdef int lane
    if count >= LANES:
        memcpy(values, &x, sizeof(vec))
        return
    for lane in range(count):
        values[lane] = get_lane(x, lane)
