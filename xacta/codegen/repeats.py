"""Roll scalar code that repeats into loops with tables of indices, to save flash.

What is left after the loops over the cables is mostly the same formula for each margin, base or row of W. Nodes with
the same formula of the same registers have one *shape*. Several of one shape become a *row*: a node with one value
for each turn of a loop.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import reduce
from itertools import count

import casadi as ca

from xacta.symbolic.graph import COMMUTING, EXTREMES, FOLD, GATHER, LANE, PACK, REDUCE, REDUCING, STORE, Graph, Node

FEWEST_TURNS = 3
FEWEST_TERMS = 4  # of one shape, for a sum, minimum or maximum to be taken in a loop
# Rough sizes of machine code, in instructions:
OPERATION, EXTREME, GATHERING, PASSING, LOOP = 1.5, 4, 2.5, 1, 3
VECTOR_LOOP = 30  # what filling the first vector and emptying the last one is worth in waiting
_LEAVES = (ca.OP_INPUT, ca.OP_CONST, LANE)

Row = tuple[int, ...]


def roll_repeats(graph: Graph, registers: Sequence[Hashable], in_vectors: bool = False) -> Graph:
    """The same computation, up to the order of sums. `registers` tells which array each address lies in.

    Every store becomes a STORE node. For rows that go `in_vectors`, stores and sums stay scalar.
    """
    return _Roller(graph, registers, in_vectors).rolled()


class _Roller:
    def __init__(self, graph: Graph, registers: Sequence[Hashable], in_vectors: bool) -> None:
        self.graph, self.registers, self.in_vectors = graph, registers, in_vectors
        self.fresh = count(max(graph.nodes, default=0) + 1)
        last = {each.address: each for each in graph.stores}.values()
        stores = {next(self.fresh): Node(STORE, (each.node,), each.address, each.wide) for each in last}
        self.old = graph.nodes | stores
        self.shapes = self._shapes()
        if not in_vectors:
            self._flatten()
        self.new: dict[int, Node] = {}
        self.known: dict[Node, int] = {}
        self.place: dict[int, tuple[int, int]] = {}  # scalar node: its row, and its turn

    def _shapes(self) -> dict[int, int]:
        """A number for each node's shape, which is greater than those of its arguments."""
        numbers: dict[Hashable, int] = {}
        shapes: dict[int, int] = {}
        for key, node in self.old.items():
            if node.op in COMMUTING:
                node = self.old[key] = node._replace(arguments=tuple(sorted(node.arguments, key=shapes.__getitem__)))
            register = self.registers[node.detail] if node.op in (ca.OP_INPUT, STORE) else None
            is_unique = node.wide or node.op in (ca.OP_CONST, REDUCE)
            shape = key if is_unique else (node.op, register, *(shapes[each] for each in node.arguments))
            shapes[key] = numbers.setdefault(shape, len(numbers))
        return shapes

    def _flatten(self) -> None:
        """A lone sum, minimum or maximum with many terms of one shape becomes a FOLD of all its terms."""
        uses = Counter([*self.graph.conditions, *(each for node in self.old.values() for each in node.arguments)])
        alike, inner = Counter(self.shapes.values()), set[int]()
        for key, node in reversed(list(self.old.items())):
            if node.op not in REDUCING or node.wide or key in inner or alike[self.shapes[key]] >= FEWEST_TURNS:
                continue
            terms, joints, waiting = [], [], list(node.arguments)
            while waiting:
                each = waiting.pop()
                if uses[each] == 1 and self.old[each].op == node.op:
                    joints.append(each)
                    waiting += self.old[each].arguments
                else:
                    terms.append(each)
            if max(Counter(self.shapes[each] for each in terms).values()) >= FEWEST_TERMS:
                inner.update(joints)
                self.old[key] = Node(FOLD, tuple(reversed(terms)), node.op)
        self.old = {key: node for key, node in self.old.items() if key not in inner}

    def rolled(self) -> Graph:
        refused = {key for key, node in self.old.items() if self.in_vectors and node.op == STORE}
        while True:
            families = self._families(self._rows(refused))
            rows = [row for family in families for row in family]
            row_of = {key: row for row in rows for key in row}
            alone = [node for key, node in self.old.items() if key not in row_of and node.op != FOLD]
            used_alone = {each for node in alone for each in node.arguments}
            losing = [family for family in families if self._saving(family, row_of, used_alone) <= 0]
            if not losing:
                break
            refused.update(key for family in losing for row in family for key in row)
        for key in sorted(self.old, key=self.shapes.__getitem__):
            node = self.old[key]
            if key in row_of:
                self._add_row(row_of[key])
            else:
                self.new[key] = self._folded(node) if node.op == FOLD else node
        return Graph(self.new, [], self.graph.conditions).pruned()

    def _operands(self, row: Row) -> list[Row]:
        return list(zip(*(self.old[key].arguments for key in row), strict=True))

    def _by(self, keys: Iterable[int], labels: dict[int, int]) -> dict[int, list[int]]:
        groups = defaultdict(list)
        for key in keys:
            groups[labels[key]].append(key)
        return groups

    def _rows(self, refused: set[int]) -> list[Row]:
        """From the results backwards, divide the nodes of each shape as the rows that use them would have it."""
        rows: list[Row] = []
        wanted: dict[int, list[Row]] = defaultdict(list)
        for shape, keys in sorted(self._by(self.old, self.shapes).items(), reverse=True):
            node = self.old[keys[0]]
            if node.op == FOLD:
                for each, terms in (
                    pair for k in keys for pair in self._by(self.old[k].arguments, self.shapes).items()
                ):
                    wanted[each].append(tuple(terms))
            if node.op in (*_LEAVES, FOLD):
                continue
            left = set(keys) - refused
            for wish in (*sorted(wanted[shape], key=lambda wish: -len(set(wish))), keys):
                row = tuple(dict.fromkeys(key for key in wish if key in left))
                if len(row) >= FEWEST_TURNS:
                    rows.append(row)
                    left.difference_update(row)
                    for operand in self._operands(row):
                        wanted[self.shapes[operand[0]]].append(operand)
        return rows

    def _families(self, rows: list[Row]) -> list[list[Row]]:
        """The rows that can hand values to each other within a turn, with their turns put in one order."""
        index = {frozenset(row): k for k, row in enumerate(rows)}
        links: dict[int, list[tuple[int, dict[int, int]]]] = defaultdict(list)
        for k, row in enumerate(rows):
            for operand in self._operands(row):
                other = index.get(frozenset(operand))
                if other is not None and len(rows[other]) == len(row):
                    links[k].append((other, dict(zip(row, operand, strict=True))))
                    links[other].append((k, dict(zip(operand, row, strict=True))))
        families, ordered = [], dict[int, Row]()
        for first, row in enumerate(rows):
            if first not in ordered:
                ordered[first], family = tuple(sorted(row)), [first]
                for k in family:
                    for other, partner in links[k]:
                        if other not in ordered:
                            ordered[other] = tuple(partner[key] for key in ordered[k])
                            family.append(other)
                families.append([ordered[k] for k in family])
        return families

    def _saving(self, family: list[Row], row_of: dict[int, Row], used_alone: set[int]) -> float:
        """About how many instructions these rows take less than the scalar code."""
        turns, saving = len(family[0]), -float(VECTOR_LOOP if self.in_vectors else LOOP)
        for row in family:
            saving += (turns - 1) * (EXTREME if self.old[row[0]].op in EXTREMES else OPERATION)
            saving -= PASSING * len(used_alone.intersection(row))
        for operand in {each for row in family for each in self._operands(row) if len(set(each)) > 1} - set(family):
            is_array = self.old[operand[0]].op in _LEAVES or set(operand) <= set(row_of.get(operand[0], ()))
            saving += PASSING * turns * (1 if is_array else -1) - GATHERING
        return saving

    def _add_row(self, row: Row) -> None:
        if row[0] in self.place:
            return
        op, operands = self.old[row[0]].op, tuple(map(self._operand, self._operands(row)))
        addresses = tuple(self.old[key].detail for key in row) if op == STORE else None
        rolled = self._add(Node(op, operands, addresses, turns=len(row)))
        for turn, key in enumerate(row):
            self.place[key], self.new[key] = (rolled, turn), Node(LANE, (rolled,), turn)

    def _operand(self, keys: Row) -> int:
        """The node that is `keys[i]` in turn i."""
        if len(set(keys)) == 1:
            return keys[0]
        nodes = [self.new[key] for key in keys]
        if nodes[0].op in _LEAVES and len({(node.op, node.arguments) for node in nodes}) == 1:
            array, indices = nodes[0].arguments, tuple(node.detail for node in nodes)
            if array and indices == tuple(range(self.new[array[0]].turns)):
                return array[0]
        else:
            distinct = tuple(dict.fromkeys(keys))
            array, indices = (self._add(Node(PACK, distinct)),), tuple(map(distinct.index, keys))
        return self._add(Node(GATHER, array, indices, turns=len(keys)))

    def _folded(self, node: Node) -> Node:
        """A FOLD for each array that holds several of the terms, combined with the other terms."""
        arrays: dict[Hashable, list[int]] = defaultdict(list)
        for key in node.arguments:
            term = self.new[key]
            arrays[(self.shapes[key], term.arguments) if term.op in _LEAVES else key].append(key)
        terms = []
        for keys in arrays.values():
            if len(set(keys)) >= FEWEST_TURNS:
                in_order = tuple(sorted(keys, key=lambda key: self.new[key].detail))
                terms.append(self._add(Node(FOLD, (self._operand(in_order),), node.detail)))
            else:
                terms += keys
        return self.new[reduce(lambda first, second: self._add(Node(node.detail, (first, second))), terms)]

    def _add(self, node: Node) -> int:
        if node not in self.known:
            self.known[node] = next(self.fresh)
            self.new[self.known[node]] = node
        return self.known[node]
