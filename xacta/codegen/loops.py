"""Roll what CasADi has unrolled back into loops over the cables.

Most of a block does the same thing to every cable. As a loop, that takes a fraction of the flash on a
microcontroller, and one SIMD instruction for several cables on a desktop processor.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import Any

import casadi as ca

from xacta.symbolic.graph import COMMUTING, LANE, REDUCE, REDUCING, Graph, Node, Store

FEWEST_CABLES = 4  # for a loop to pay


def roll(graph: Graph, runs: Sequence[int], cables: int) -> Graph:
    """The same computation, up to the order of sums, with wide nodes wherever all cables do the same.

    `runs` are the addresses at which a value a cable begins.
    """
    return graph if cables < FEWEST_CABLES else _Roller(graph, runs, cables).rolled()


class _Roller:
    def __init__(self, graph: Graph, runs: Sequence[int], cables: int) -> None:
        self.graph, self.runs, self.cables = graph, runs, cables
        self.run_of = {start + lane: (start, lane) for start in runs for lane in range(cables)}
        self.fresh = count(max(graph.nodes, default=0) + 1)
        self.uses = graph.uses()
        self.nodes: dict[int, Node] = {}
        self.lane_of: dict[int, tuple[int, int]] = {}  # scalar node: the wide node that holds it, and its lane
        self.terms: dict[int, list[int]] = {}  # of a sum, minimum or maximum that has lanes among them

    def rolled(self) -> Graph:
        for level in self._levels():
            self._widen(level)
            for key in level:
                node = self.graph.nodes[key]
                if key in self.lane_of and node.op != ca.OP_INPUT:
                    wide, lane = self.lane_of[key]
                    node = Node(LANE, (wide,), lane)
                elif node.op in REDUCING:
                    node = self._reduced(key, node)
                self.nodes[key] = node
        return Graph(self.nodes, self._stores(), self.graph.conditions).pruned()

    def _levels(self) -> list[list[int]]:
        """Nodes by their depth. Those that do the same to different cables are equally deep."""
        depth: dict[int, int] = {}
        levels = defaultdict(list)
        for key, node in self.graph.nodes.items():
            depth[key] = 1 + max(map(depth.__getitem__, node.arguments)) if node.arguments else 1
            levels[depth[key]].append(key)
        return [levels[each] for each in sorted(levels)]

    def _widen(self, level: list[int]) -> None:
        groups: dict[Any, dict[int, int]] = defaultdict(dict)
        for key in level:
            node = self.graph.nodes[key]
            lanes = {self.lane_of[each][1] for each in node.arguments if each in self.lane_of}
            if node.op == ca.OP_INPUT and node.detail in self.run_of:
                start, lane = self.run_of[node.detail]
                groups[node.op, start][lane] = key
            elif len(lanes) == 1:
                arguments = self._wide_arguments(node)
                groups[node.op, tuple(sorted(arguments)) if node.op in COMMUTING else arguments][lanes.pop()] = key
        for members in groups.values():
            if len(members) == self.cables:
                first = self.graph.nodes[members[0]]
                wide = self._add(first._replace(arguments=self._wide_arguments(first), wide=True))
                self.lane_of |= {key: (wide, lane) for lane, key in members.items()}

    def _wide_arguments(self, node: Node) -> tuple[int, ...]:
        return tuple([self.lane_of[each][0] if each in self.lane_of else each for each in node.arguments])

    def _reduced(self, key: int, node: Node) -> Node:
        """A sum, minimum or maximum that takes in every lane of some wide nodes becomes a REDUCE of them."""
        terms = []
        for each in node.arguments:
            joins = each in self.terms and self.graph.nodes[each].op == node.op
            is_shared = joins and self.uses[each] > 1 and self.nodes[each] != self.graph.nodes[each]
            terms += self.terms[each] if joins and not is_shared else [each]
        lanes = [self.lane_of[term] for term in terms if term in self.lane_of]
        if not lanes or len(terms) > 64 * self.cables:
            return node
        self.terms[key] = terms
        wides = list(dict.fromkeys(wide for wide, _ in lanes))
        if not len(lanes) == len(set(lanes)) == len(wides) * self.cables:
            return node
        reduced = Node(REDUCE, tuple(wides), node.op)
        others = [term for term in terms if term not in self.lane_of]
        for other in others[1:]:
            others[0] = self._add(Node(node.op, (others[0], other)))
        return Node(node.op, (self._add(reduced), others[0])) if others else reduced

    def _stores(self) -> list[Store]:
        values = {store.address: store.node for store in self.graph.stores}
        stores = []
        for start in filter(values.__contains__, self.runs):
            run = [values.get(start + lane, -1) for lane in range(self.cables)]
            wide = self.lane_of.get(run[0], (-1, 0))[0]
            is_wide = [self.lane_of.get(key) for key in run] == [(wide, lane) for lane in range(self.cables)]
            if is_wide or (run[0] >= 0 and len(set(run)) == 1):
                stores.append(Store(start, wide if is_wide else run[0], wide=True))
                for lane in range(self.cables):
                    del values[start + lane]
        return stores + [Store(address, node) for address, node in values.items()]

    def _add(self, node: Node) -> int:
        key = next(self.fresh)
        self.nodes[key] = node
        return key
