# Searches of functions that only Python can compute. _runtime/dialogue.py is the other party.
#
# A Python call for each vector would be far too slow, so questions are answered in batches. A
# search that needs a value writes down the point and gives up. When all have done so, Python
# answers them together, and each runs again from its start. It is deterministic, so it asks the
# same questions in the same order, reads their answers from its log, and gets one question further.
# The arithmetic that is repeated costs little beside Python's.

# In the order of those in _runtime/dialogue.py.
cdef enum Topic:
    NO_QUESTION, ETAS, DERIVATIVES


cdef struct Answer:
    Answer* next
    vec* values


cdef struct Log:
    # Of one vector's search.
    Answer* first
    Answer* last
    Answer* unread
    int is_waiting  # with an open question. It is also the search's flag to stop
    Topic topic
    int rows  # of the answer that it waits for
    const vec* unknown  # NaN, which stands in for an answer that is not there yet
    double* questions  # from the vector's first column
    Py_ssize_t stride, left
    int size


cdef inline int derivative_rows(int size) noexcept nogil:
    """Of a value, its gradient and its Hessian's lower triangle."""
    return 1 + size + corner(size, 0)


cdef void ask(Log* log, int slot, const vec* point, bits wanted) noexcept nogil:
    """Slot 0 is for the objective, and the others for eta."""
    cdef int i
    if log.unread or log.is_waiting:
        return
    for i in range(log.size):
        store(
            log.questions + (slot * log.size + i) * log.stride, or_nan(wanted, point[i]), log.left
        )


cdef const vec* next_answer(Log* log, Topic topic, int rows) noexcept nogil:
    cdef const Answer* answer = log.unread
    if answer:
        log.unread = answer.next
        return answer.values
    if not log.is_waiting:
        log.is_waiting, log.topic, log.rows = True, topic, rows
    return log.unknown


cdef inline const vec* answered_derivatives(Log* log) noexcept nogil:
    return next_answer(log, DERIVATIVES, derivative_rows(log.size))


cdef inline const vec* answered_etas(Log* log, int count) noexcept nogil:
    return next_answer(log, ETAS, count)


cdef bint replays(Log* log) noexcept nogil:
    """Rewind the log, unless its search has already run to the end."""
    if not log.is_waiting:
        return False
    log.is_waiting, log.unread = False, log.first
    return True


cdef class Dialogue:
    """The logs of a batch of searches, which write their open questions into `questions`.

    That array is (slot, parameter, column), with one more slot than there are parameters.
    """

    cdef Arena arena
    cdef double[:, :, ::1] questions
    cdef Log* logs
    cdef Py_ssize_t count, tasks
    cdef int size

    def __cinit__(self, double[:, :, ::1] questions not None):
        self.arena, self.questions = Arena(), questions
        self.size, self.count = questions.shape[1], questions.shape[2]
        if questions.shape[0] != 1 + self.size:
            raise ValueError("the questions do not fit the plan")
        self.tasks = (self.count + LANES - 1) // LANES
        self.logs = <Log*>self.arena.take(self.tasks * sizeof(Log))
        cdef vec* unknown = self.arena.vectors(derivative_rows(self.size))
        cdef Py_ssize_t task, row
        for row in range(derivative_rows(self.size)):
            unknown[row] = splat(NAN)
        for task in range(self.tasks):
            self.logs[task] = Log(
                first=NULL, last=NULL, unread=NULL, is_waiting=True, topic=NO_QUESTION, rows=0,
                unknown=unknown, questions=&questions[0, 0, task * LANES], stride=self.count,
                left=self.count - task * LANES, size=self.size,
            )

    def topic(self):
        """Of the questions to answer next. Derivatives go first, which keeps the searches in step
        for the etas, where each call can be a quadrature."""
        cdef Py_ssize_t task
        cdef int topic_asked = NO_QUESTION
        for task in range(self.tasks):
            if self.logs[task].is_waiting:
                topic_asked = max(topic_asked, <int>self.logs[task].topic)
        return topic_asked

    def tell(self, int topic, const double[:, ::1] answers not None):
        """Its rows are the objective's derivatives at slot 0, or each other slot's eta."""
        cdef Py_ssize_t task, row
        cdef int rows = derivative_rows(self.size) if topic == DERIVATIVES else self.size
        cdef Log* log
        cdef Answer* answer
        if (answers.shape[0], answers.shape[1]) != (rows, self.count):
            raise ValueError("the answers do not fit the plan")
        for task in range(self.tasks):
            log = &self.logs[task]
            if not log.is_waiting or <int>log.topic != topic:
                continue
            answer = <Answer*>self.arena.take(sizeof(Answer))
            answer.next, answer.values = NULL, self.arena.vectors(log.rows)
            for row in range(log.rows):
                answer.values[row] = load(&answers[row, task * LANES], log.left)
            if log.last:
                log.last.next = answer
            else:
                log.first = answer
            log.last = answer


cdef Log* logs_of(Dialogue dialogue, int size, Py_ssize_t count, bint is_folded) except? NULL:
    """NULL without a dialogue, when the engine computes everything itself."""
    if dialogue is None:
        return NULL
    if (dialogue.size, dialogue.count) != (size, count) or is_folded:
        raise ValueError("the dialogue does not fit the plan")
    return dialogue.logs
