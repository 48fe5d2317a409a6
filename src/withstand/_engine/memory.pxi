# All allocation happens here, with the GIL held and before any thread starts.

# Two cache lines: enough for any vector, and threads never share a line.
cdef enum:
    ALIGNMENT = 128


cdef class Arena:
    """Aligned buffers that live as long as this object."""

    cdef void* newest

    def __dealloc__(self):
        cdef void* older
        while self.newest:
            older = (<void**>self.newest)[0]
            free(self.newest)
            self.newest = older

    cdef void* take(self, size_t size) except NULL:
        cdef char* block = <char*>malloc(size + ALIGNMENT + sizeof(void*))
        if not block:
            raise MemoryError(f"the engine could not allocate {size:,} bytes")
        (<void**>block)[0] = self.newest
        self.newest = block
        block += sizeof(void*)
        return block + (ALIGNMENT - <uintptr_t>block % ALIGNMENT)

    cdef vec* vectors(self, size_t count) except NULL:
        return <vec*>self.take(count * sizeof(vec))

    cdef double* doubles(self, size_t count) except NULL:
        return <double*>self.take(count * sizeof(double))

    cdef double* copy_doubles(self, values) except NULL:
        cdef double* copy = self.doubles(len(values))
        for index, value in enumerate(values):
            copy[index] = value
        return copy

    cdef int* copy_ints(self, values) except NULL:
        cdef int* copy = <int*>self.take(len(values) * sizeof(int))
        for index, value in enumerate(values):
            copy[index] = value
        return copy


cdef class Stop:
    """Lets another thread end a call early. What the call wrote is then meaningless."""

    cdef int flag

    def request(self):
        self.flag = 1
