# The random numbers of a replication. ../streams.py states the policy and is the reference.

cdef enum:
    SEGMENT = 1024
    SEGMENT_BITS = 20
    # Values pass from loop to loop in tiles that stay in the first-level cache.
    TILE = 64
    # This many uniforms, each at least 2^-53, can be multiplied without underflow.
    SAFE_PRODUCT = 19


cdef struct Stream:
    Generator generator
    bits counter
    const uint64_t* key
    Py_ssize_t left


cdef inline void open_stream(Stream* stream, const uint64_t* key, uint64_t first) noexcept nogil:
    stream.counter = (lane_numbers() + first) << SEGMENT_BITS
    stream.key = key
    stream.left = 0


cdef inline Py_ssize_t reserve(Stream* stream, Py_ssize_t wanted) noexcept nogil:
    """How many of the wanted values the generator can give before it must be seeded again."""
    if stream.left == 0:
        stream.generator = seeded(stream.key, stream.counter)
        stream.counter = stream.counter + 1
        stream.left = SEGMENT
    wanted = min(wanted, stream.left)
    stream.left -= wanted
    return wanted


cdef void draw_uniforms(Stream* stream, vec* out, Py_ssize_t count) noexcept nogil:
    cdef Generator generator
    cdef Py_ssize_t i, run
    while count:
        run = reserve(stream, count)
        generator = stream.generator
        for i in range(run):
            out[i] = next_uniform(&generator)
        stream.generator = generator
        out += run
        count -= run


cdef vec draw_sorted(
    Stream* stream, const double* spacing, vec t, vec* out, Py_ssize_t count
) noexcept nogil:
    """The next order statistics of a standard exponential sample, after t. Returns the last.

    Their gaps are independent exponentials over the number still to come (Renyi), so there is
    nothing to sort.
    """
    cdef Py_ssize_t i
    draw_uniforms(stream, out, count)
    for i in range(count):
        t -= spacing[i] * log_unchecked(out[i])
        out[i] = t
    return t


cdef vec draw_total(Stream* stream, Py_ssize_t count) noexcept nogil:
    """The sum of the next `count` exponentials, with one logarithm for many."""
    cdef Generator generator
    cdef vec product, total = splat(0)
    cdef Py_ssize_t _, run
    while count:
        run = reserve(stream, min(count, <Py_ssize_t>SAFE_PRODUCT))
        generator = stream.generator
        product = splat(1)
        for _ in range(run):
            product *= next_uniform(&generator)
        stream.generator = generator
        total -= log_unchecked(product)
        count -= run
    return total
