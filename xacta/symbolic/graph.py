"""The instruction list of a CasADi function, as a graph that can be rearranged and printed."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain, count
from typing import Any, NamedTuple

import casadi as ca

SELECT, LANE, REDUCE, GATHER, PACK, FOLD, STORE = range(-1, -8, -1)  # operations of our own, beside CasADi's
EXTREMES = (ca.OP_FMIN, ca.OP_FMAX)
REDUCING = (ca.OP_ADD, *EXTREMES)
COMMUTING = (ca.OP_ADD, ca.OP_MUL, ca.OP_AND, ca.OP_OR, ca.OP_EQ, ca.OP_NE)
_SPREADING_NAN = (ca.OP_ADD, ca.OP_SUB, ca.OP_MUL, ca.OP_DIV, ca.OP_FABS, ca.OP_NEG, ca.OP_SQ, ca.OP_TWICE)


class Node(NamedTuple):
    """One operation. A wide node stands for one value a cable, or one a sample.

    `detail` is a constant's value, an input's address, the index of a LANE, the operation of a REDUCE, or the
    function of a call. One node stands for all results of a call, so a graph that has one cannot be printed.

    A node with `turns` stands for one value in each turn of a loop of that length. A GATHER takes the elements at
    `detail` from its argument or, if it has none, from the memory. A PACK is an array of its arguments, a FOLD is the
    REDUCE of a node with turns, and a STORE sets the cells at `detail`.
    """

    op: int
    arguments: tuple[int, ...] = ()
    detail: Any = None
    wide: bool = False
    turns: int = 0


@dataclass(frozen=True)
class Store:
    address: int
    node: int
    wide: bool = False


@dataclass(frozen=True)
class Graph:
    """Nodes in an order in which they can be evaluated, the cells that are set, and the conditions returned."""

    nodes: dict[int, Node]
    stores: list[Store]
    conditions: list[int]

    @classmethod
    def of(cls, function: Any, addresses: list[int], share_inverses: bool = True) -> "Graph":
        """`function` maps one column to another: first the values for `addresses`, then the conditions.

        Without `share_inverses`, the graph rounds exactly as CasADi's own evaluation does.
        """
        nodes: dict[int, Node] = {}
        holder: dict[int, int] = {}
        expressions = None
        first_of: dict[tuple[int, ...], int] = {}  # CasADi takes a · b and b · a for two
        results = [0] * function.nnz_out(0)
        op_of, sources_of, places_of = function.instruction_id, function.instruction_input, function.instruction_output
        for k in range(function.n_instructions()):
            op, places = op_of(k), places_of(k)
            sources: list[int] = [] if op == ca.OP_CONST else sources_of(k)
            if op == ca.OP_OUTPUT:
                results[places[1]] = holder[sources[0]]
                continue
            if op == ca.OP_CONST:
                node = Node(op, (), function.instruction_constant(k))
            elif op == ca.OP_INPUT:
                node = Node(op, (), sources[1])
            elif op == ca.OP_CALL:
                expressions = function.instructions_sx() if expressions is None else expressions
                node = Node(op, tuple(map(holder.__getitem__, sources)), expressions[k].which_function())
            else:
                node = _with_select(Node(op, tuple(map(holder.__getitem__, sources))), nodes)
            nodes[k] = node
            same = first_of.setdefault((op, *sorted(node.arguments)), k) if node.op in COMMUTING else k
            for place in places:
                holder[place] = same
        if share_inverses:
            nodes, results = _with_shared_inverses(nodes, results)
        stores = [Store(address, node) for address, node in zip(addresses, results, strict=False)]
        return cls(nodes, stores, results[len(addresses) :]).pruned()

    @property
    def roots(self) -> list[int]:
        stores = (key for key, node in self.nodes.items() if node.op == STORE)
        return [*(store.node for store in self.stores), *stores, *self.conditions]

    def uses(self) -> Counter[int]:
        """How often each node is an argument or a root."""
        return Counter(chain(self.roots, *[node.arguments for node in self.nodes.values()]))

    def spreads_nan(self, source: int, target: int, depth: int = 3) -> bool:
        """Whether `target` is surely NaN if `source` is, as far as a few steps of arithmetic show."""
        while self.nodes[source].op in (ca.OP_FABS, ca.OP_NEG):
            source = self.nodes[source].arguments[0]
        node = self.nodes[target]
        if source == target or depth == 0 or node.op not in _SPREADING_NAN:
            return source == target
        return any(self.spreads_nan(source, each, depth - 1) for each in node.arguments)

    def with_flat_extremes(self) -> "Graph":
        """A minimum of minima that serve nothing else becomes one node with all their terms, and so does a maximum."""
        nodes, uses = dict(self.nodes), self.uses()
        for key, node in self.nodes.items():
            if node.op in EXTREMES or (node.op == REDUCE and node.detail in EXTREMES):
                kind = (node.detail, True) if node.op == REDUCE else (node.op, node.wide)
                terms: list[int] = []
                for each in node.arguments:
                    inner = nodes[each]
                    joins = uses[each] == 1 and (inner.op, inner.wide) == kind and inner.turns == node.turns
                    if joins and node.op == REDUCE:
                        joins = all(nodes[term].wide for term in inner.arguments)
                    terms += inner.arguments if joins else [each]
                nodes[key] = node._replace(arguments=tuple(terms))
        return replace(self, nodes=nodes).pruned()

    def pruned(self) -> "Graph":
        """Without the nodes that nothing needs."""
        needed = set(self.roots)
        for key in reversed(self.nodes):
            if key in needed:
                needed.update(self.nodes[key].arguments)
        return Graph({key: node for key, node in self.nodes.items() if key in needed}, self.stores, self.conditions)


def _with_shared_inverses(nodes: dict[int, Node], results: list[int]) -> tuple[dict[int, Node], list[int]]:
    """Divide once by each divisor, and multiply after that. CasADi turns a · (1/b) into the slower a/b."""
    divisions = Counter(node.arguments[-1] for node in nodes.values() if node.op in (ca.OP_DIV, ca.OP_INV))
    inverses: dict[int, int] = {}
    shared: dict[int, Node] = {}
    renamed: dict[int, int] = {}
    fresh = count(max(nodes, default=0) + 1)
    for key, node in nodes.items():
        divisor = node.arguments[-1] if node.op in (ca.OP_DIV, ca.OP_INV) else -1
        if not renamed.keys().isdisjoint(node.arguments):
            node = node._replace(arguments=tuple(renamed.get(each, each) for each in node.arguments))
        if divisions.get(divisor, 0) > 1 and nodes[divisor].op != ca.OP_CONST:
            if divisor not in inverses:
                inverses[divisor] = next(fresh)
                shared[inverses[divisor]] = Node(ca.OP_INV, node.arguments[-1:])
            if node.op == ca.OP_INV:
                renamed[key] = inverses[divisor]
            else:
                node = Node(ca.OP_MUL, (node.arguments[0], inverses[divisor]))
        shared[key] = node
    return shared, [renamed.get(each, each) for each in results]


def _with_select(node: Node, nodes: dict[int, Node]) -> Node:
    """CasADi spells `condition ? a : b` as the sum of two guarded terms."""
    if node.op == ca.OP_ADD and nodes[node.arguments[0]].op == nodes[node.arguments[1]].op == ca.OP_IF_ELSE_ZERO:
        for first, second in (node.arguments, node.arguments[::-1]):
            (condition, value), (opposite, other) = nodes[first].arguments, nodes[second].arguments
            if nodes[opposite] == Node(ca.OP_NOT, (condition,)):
                return Node(SELECT, (condition, value, other))
    return node
