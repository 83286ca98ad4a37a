"""Print a graph in few instructions: whatever repeats, such as a formula for each base, shares SIMD vectors."""

from dataclasses import replace
from itertools import count

from xacta.codegen.cells import Cells
from xacta.codegen.compact import CompactStatements
from xacta.codegen.expressions import Expressions, Text
from xacta.codegen.printer import Statements
from xacta.codegen.repeats import roll_repeats
from xacta.symbolic.graph import GATHER, PACK, STORE, Graph, Node

WIDEST = 8  # lanes in a vector


def packed_statements(graph: Graph, cells: Cells, c: Expressions) -> Statements:
    """`PackedStatements` if anything repeats often enough to pay."""
    rolled = roll_repeats(graph, cells.registers, in_vectors=True)
    if not any(node.turns for node in rolled.nodes.values()):
        return Statements(graph, cells, c)
    return PackedStatements(replace(rolled, stores=graph.stores), cells, c)  # the stores still say which cells are set


class PackedStatements(CompactStatements):
    """As `CompactStatements`, but a loop takes several turns at a time. Its spare lanes repeat the last turn."""

    def _arranged(self, graph: Graph) -> Graph:
        """Store each run as a whole, for a vector is slow to read while its parts are being stored one by one."""
        nodes, fresh = dict(graph.nodes), count(max(graph.nodes) + 1)
        alone = {node.detail: key for key, node in nodes.items() if node.op == STORE and not node.wide}
        for start in self._memory.runs:
            if all(start + lane in alone for lane in range(self._cables)):
                values = tuple(nodes.pop(alone[start + lane]).arguments[0] for lane in range(self._cables))
                nodes[pack := next(fresh)] = Node(PACK, values)
                nodes[run := next(fresh)] = Node(GATHER, (pack,), tuple(range(self._cables)), wide=True)
                nodes[next(fresh)] = Node(STORE, (run,), start, wide=True)
        return Graph(nodes, [], graph.conditions).with_flat_extremes()

    def _is_unchanged_input(self, key: int) -> bool:
        """A vector is gathered once, and then kept like any other."""
        return self._graph.nodes[key].op != GATHER and super()._is_unchanged_input(key)

    def _evaluate(self, key: int) -> None:
        node = self._graph.nodes[key]
        if node.op != GATHER:
            super()._evaluate(key)
            return
        elements = [f"v{node.arguments[0]}[{k}]" if node.arguments else self._cells[k] for k in node.detail]
        elements += elements[-1:] * (-len(elements) % WIDEST)
        self._before_loop.append(f"const {self._c.prefix}_real g{key}[] = {{{', '.join(elements)}}};")
        self._texts[key] = self._named(f"t{key}", self._c.call("gather", Text(f"g{key}"), wide=True))

    def _counted_loop(self, turns: int, keys: list[int], folds: list[int]) -> None:
        self._loop(keys, folds, [], (f"{self._c.prefix.upper()}_EACH({turns})", turns + -turns % WIDEST))
