"""A margin split at its choices (abs, min, max, where) into a fault tree and its cut sets.

The part fails where all the events of any one cut set happen. A search that follows the whole
margin sees only the mode with the smallest numbers, so each cut set gets a search of its own.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._formulas.evaluate import evaluate
from .._formulas.graph import Node, apply, constant, in_order, rewritten, symbol, terms_of, where
from .._formulas.sharing import folded
from .formula import CHOICES, pairwise_reduced, without_choices

# Both counts can double with each choice, as in a sum of absolute values. Past these limits, the
# remaining choices are not split.
_MOST_EVENTS, MOST_MODES = 600, 128
_TINY, _HUGE = np.finfo(float).tiny, 1e300


class Event(NamedTuple):
    """The event that `gap` is below zero or, if it `is_closed`, at zero too."""

    gap: Node
    is_closed: bool


# An OR of ANDs: a gate's event happens if all the events in any one of its tuples happen.
Gate = list[tuple[Event, ...]]


class CutSet(NamedTuple):
    """`graph` is below zero where its events all happen.

    Each event's gap is multiplied by a scale. `gaps` maps the symbol of each scale to that gap.
    """

    graph: Node
    gaps: dict[str, Node]


@lru_cache(maxsize=64)
def cut_sets(graph: Node, is_success: bool) -> list[CutSet]:
    """The cut sets of failure or, if `is_success`, of success, which includes a margin of zero."""
    (graph,) = rewritten([graph], _as_a_number)
    top = Event(-graph if is_success else graph, is_success)
    tree = _fault_tree(top)
    waiting: Gate = [(top,)]
    finished: dict[frozenset[Event], CutSet] = {}
    while waiting:
        events = waiting.pop(0)
        room = MOST_MODES - len(finished) - len(waiting)
        gates = [event for event in events if event in tree and len(tree[event]) <= room]
        if gates:
            gate = min(gates, key=lambda event: len(tree[event]))
            rest = [event for event in events if event != gate]
            waiting += [tuple(dict.fromkeys([*rest, *way])) for way in tree[gate]]
        else:
            finished[frozenset(events)] = _joined(events, tree)
    return [*finished.values()]


def _as_a_number(node: Node) -> Node:
    """A node without symbols as a constant, so that a factor such as sqrt(2) has a known sign."""
    return node if node.symbols else folded(without_choices(node))


def _fault_tree(top: Event) -> dict[Event, Gate]:
    """The gate of each event that is not basic, from the top down."""
    tree, events = {}, [top]
    for event in events:
        gate = _gate(event)
        if gate is None:
            continue
        new = dict.fromkeys(child for way in gate for child in way if child not in events)
        if len(events) + len(new) <= _MOST_EVENTS:
            tree[event] = gate
            events.extend(new)
    return tree


def _gate(event: Event) -> Gate | None:
    """The event split at one of its choices, or None if it has none and so is basic."""
    gap, is_closed = event
    if not gap.symbols:
        (value,) = evaluate([without_choices(gap)], {})
        return [] if value > 0 or (value == 0 and not is_closed) else [()]
    choices = [node for node in in_order([gap]) if node.op in CHOICES and node.symbols]
    if not choices:
        return None
    choice, multiple = next(_linear_extremes(gap), (choices[-1], 0.0))

    def given(option: Node) -> Event:
        (chosen,) = rewritten([gap], lambda node: option if node is choice else node)
        return Event(chosen, is_closed)

    if not multiple:
        return [(condition, given(option)) for condition, option in _cases(choice)]
    events = [given(option) for option in _options(choice)]
    is_series = (multiple > 0) == (choice.op == "min")
    return [(child,) for child in events] if is_series else [tuple(events)]


def _linear_extremes(gap: Node) -> Iterator[tuple[Node, float]]:
    """Each abs, min or max that occurs in the gap only as one term, with that term's multiple."""
    for multiple, term in terms_of(gap)[1]:
        if term.op in ("abs", "min", "max") and term not in in_order([gap - multiple * term]):
            yield term, multiple


def _options(extreme: Node) -> tuple[Node, ...]:
    return (extreme.args[0], -extreme.args[0]) if extreme.op == "abs" else extreme.args


def _cases(choice: Node) -> Iterator[tuple[Event, Node]]:
    """For each branch of a choice: the event that the branch is taken, and its value."""
    if choice.op == "choose":
        gap, over, under = choice.args
        yield Event(-gap, False), over
        yield Event(gap, True), under
        return
    options, sign = _options(choice), 1 if choice.op == "min" else -1
    for place, option in enumerate(options):
        others = [*options[:place], *options[place + 1 :]]
        rival = apply(choice.op, *others) if len(others) > 1 else others[0]
        yield Event(sign * (option - rival), True), option


def _joined(events: tuple[Event, ...], tree: dict[Event, Gate]) -> CutSet:
    """The events as one cut set: the greatest of their gaps, each scaled to remove its unit."""
    gaps: dict[str, Node] = {}
    graphs: dict[Event, Node] = {}

    def all_of(way: tuple[Event, ...]) -> Node:
        parts = [graph_of(event) for event in way] or [constant(-_HUGE)]
        return pairwise_reduced(lambda a, b: where(a - b, a, b), parts)

    def graph_of(event: Event) -> Node:
        if event in graphs:
            return graphs[event]
        if event in tree:
            parts = [all_of(way) for way in tree[event]] or [constant(_HUGE)]
            graphs[event] = pairwise_reduced(lambda a, b: where(a - b, b, a), parts)
        else:
            name = f"#scale {len(gaps)}"
            gaps[name] = without_choices(event.gap)
            gap = apply("whole", symbol(name) * gaps[name]) - (_TINY if event.is_closed else 0.0)
            # A NaN gap counts as happening, so that the other events decide the point.
            graphs[event] = where(gap + _HUGE, gap, constant(-_HUGE))
        return graphs[event]

    return CutSet(all_of(events), gaps)
