"""Print a graph as C statements.

CasADi builds, differentiates and simplifies the expressions. Its own generator calls libm's fmax and knows
neither loops nor SIMD, so by default the last step, from operations to text, is here.
"""

import math
from collections import defaultdict
from itertools import permutations

import casadi as ca

from xacta.codegen.cells import Cells
from xacta.codegen.expressions import NEUTRAL, Expressions, Text
from xacta.symbolic.graph import EXTREMES, LANE, REDUCE, Graph, Store

LONGEST_INLINE = 60  # characters: an expression that is used once and no longer than this gets no name
_REDUCTIONS = {ca.OP_ADD: "sum", ca.OP_FMIN: "least", ca.OP_FMAX: "greatest"}


def _accumulators(key: int, op: int) -> dict[str, int]:
    """The variables that a loop gathers a REDUCE in, and the operation of each.

    A running minimum or maximum skips NaN at no cost. Only both together tell whether all terms were NaN.
    """
    return {f"r{key}": op} if op == ca.OP_ADD else {f"low{key}": ca.OP_FMIN, f"high{key}": ca.OP_FMAX}


class Statements:
    """The `lines` of C that set a graph's cells, and its `conditions` as expressions to test after them.

    Scalar code and loops over the cables alternate, each as early as its inputs allow. A cell that is set is read
    before anything is stored. With `lanes`, every cell is wide, and only the lanes in `live` are stored.
    """

    def __init__(self, graph: Graph, cells: Cells, c: Expressions, lanes: bool = False) -> None:
        self.lines: list[str] = []
        self._memory, self._cells, self._cables, self._c, self._lanes = cells, cells.names, cells.cables, c, lanes
        self._set = {store.address + k for store in graph.stores for k in range(cells.cables if store.wide else 1)}
        self._graph = graph = self._arranged(graph)
        self._texts: dict[int, Text] = {}
        nodes = graph.nodes
        self._uses = graph.uses()
        extremes = (
            node
            for node in nodes.values()
            if (node.op == REDUCE and node.detail in EXTREMES) or (node.op in EXTREMES and len(node.arguments) > 2)
        )
        self._compared = {each for node in extremes for each in node.arguments}  # spelt twice
        self._bounded = {  # extremes that go into one with a number, where it is all the same whether they are NaN
            first
            for node in nodes.values()
            for first, second in permutations(node.arguments if node.op in EXTREMES else (), 2)
            if nodes[first].op == REDUCE and nodes[first].detail == node.op and self._uses[first] == 1
            if nodes[second].op == ca.OP_CONST and not math.isnan(nodes[second].detail)
        }
        self._kept: set[int] = set()  # nodes that outlive their loop
        self._print()
        self.conditions = [c.condition(self._texts[key], lanes).bare for key in graph.conditions]

    def _arranged(self, graph: Graph) -> Graph:
        return graph.with_flat_extremes()

    def _print(self) -> None:
        """Phase p is some scalar code, then a loop. What a loop hands to scalar code belongs to phase p + 1."""
        graph, nodes = self._graph, self._graph.nodes
        phases: dict[int, int] = {}
        scalars, wides, reductions = (defaultdict[int, list[int]](list) for _ in range(3))
        for key, node in nodes.items():
            loop = max(map(phases.__getitem__, node.arguments)) if node.arguments else 0
            phases[key] = loop + (node.op in (LANE, REDUCE))
            (wides if node.wide else scalars)[phases[key]].append(key)
            if node.op == REDUCE:
                reductions[loop].append(key)
            self._kept.update(
                each for each in node.arguments if nodes[each].wide and (phases[each] < loop or node.op == LANE)
            )
        self._kept -= {key for key in self._kept if self._is_unchanged_input(key)}

        for phase in range(max(phases.values(), default=0) + 1):
            for key in scalars[phase]:
                self._evaluate(key)
            stores = [store for store in graph.stores if store.wide and phases[store.node] == phase]
            self._loop(wides[phase], reductions[phase], stores)
        for store in (store for store in graph.stores if not store.wide):
            self._store(self._cells[store.address], self._c.number(self._texts[store.node], self._lanes))

    def _is_unchanged_input(self, key: int) -> bool:
        node = self._graph.nodes[key]
        span = range(self._cables if node.wide else 1)
        return node.op == ca.OP_INPUT and not any(node.detail + k in self._set for k in span)

    def _store(self, cell: str, value: Text) -> None:
        stored = self._c.call("choose", Text("live"), value, Text(cell)) if self._lanes else value
        self.lines.append(f"{cell} = {stored.bare};")

    def _array(self, key: int) -> str:
        """What holds a node beyond its loop."""
        return f"v{key}"

    def _declare(self, lines: list[str], arrays: str) -> None:
        lines.append(arrays)

    def _at(self, first: str) -> Text:
        return self._c.call("at", Text(first), wide=True)

    def _run(self, address: int) -> Text:
        return self._c.call("load" if self._memory.is_short(address) else "at", Text(self._cells[address]), wide=True)

    def _evaluate(self, key: int) -> None:
        node, c = self._graph.nodes[key], self._c
        needs_name = self._uses[key] > 1 or key in self._kept or key in self._compared
        if node.op == ca.OP_CONST:
            text, needs_name = c.constant(node.detail), False
        elif node.op == ca.OP_INPUT:
            text = self._run(node.detail) if node.wide else Text(self._cells[node.detail], wide=self._lanes)
            needs_name = not self._is_unchanged_input(key)
        elif node.op == LANE:
            text, needs_name = Text(f"{self._array(node.arguments[0])}[{node.detail}]", wide=self._lanes), False
        elif node.op == REDUCE:
            c.has_nan |= node.detail != ca.OP_ADD
            gathered = map(Text, _accumulators(key, node.detail))
            text, needs_name = c.call(_REDUCTIONS[node.detail], *gathered, wide=self._lanes), True
        else:
            if node.op in (ca.OP_SQ, ca.OP_SIGN) and self._texts[node.arguments[0]].code[-1] == ")":
                operand = self._texts[node.arguments[0]]  # spelt twice, so named first
                text = c.operation(node.op, [self._named(f"u{key}", operand)])
            elif node.op in EXTREMES and len(node.arguments) == 2:
                first, second = (self._texts[each] for each in node.arguments)
                text = c.extreme(node.op, first, second, self._graph.spreads_nan(*node.arguments))
            else:
                text = c.operation(node.op, [self._texts[each] for each in node.arguments])
            needs_name |= len(text.code) > LONGEST_INLINE
        self._texts[key] = self._named(f"t{key}", text) if needs_name else text

    def _named(self, name: str, text: Text) -> Text:
        kinds = ("real", "wide", "truth", "mask")
        kind = kinds[2 * text.is_condition + text.wide]
        self.lines.append(f"const {'int' if kind == 'truth' else f'{self._c.prefix}_{kind}'} {name} = {text.bare};")
        return text._replace(code=name)

    def _loop(
        self, keys: list[int], reductions: list[int], stores: list[Store], over: tuple[str, int] | None = None
    ) -> None:
        """`over` is the loop's head and the length of its arrays, if it does not go over the cables."""
        c, nodes = self._c, self._graph.nodes
        head, length = over or (f"{c.prefix.upper()}_EACH_CABLE", self._cables + self._memory.padding)
        kept = [key for key in keys if key in self._kept]
        self._before_loop = outer = self.lines
        self.lines = []
        for key in keys:
            self._evaluate(key)
        for key in reductions:
            for name, op in _accumulators(key, nodes[key].detail).items():
                is_idle = key in self._bounded and op != nodes[key].detail
                start = c.constant(-NEUTRAL[op] if is_idle else NEUTRAL[op])
                outer.append(f"{c.prefix}_wide {name} = {c.number(start, wide=True).bare};")
                so_far = Text(name, wide=True, never_nan=op != ca.OP_ADD)
                terms = [self._texts[each] for each in nodes[key].arguments if not is_idle]
                if op == ca.OP_ADD and self._memory.padding:
                    terms = [c.call("once", c.number(term), wide=True) for term in terms]
                self.lines += [f"{name} = {c.operation(op, [so_far, term]).bare};" for term in terms]
        for key in kept:
            self.lines.append(
                f"{self._at(f'{self._array(key)}[0]').code} = {c.number(self._texts[key], wide=True).bare};"
            )
        for store in stores:
            cell, value = self._cells[store.address], c.number(self._texts[store.node], wide=True)
            if self._memory.is_short(store.address):
                self.lines.append(f"{c.call('store', Text(cell), value).code};")
            else:
                self._store(self._at(cell).code, value)
        self._texts |= {key: self._at(f"{self._array(key)}[0]") for key in kept}
        if kept:
            arrays = ", ".join(f"v{key}[{length}]" for key in kept)
            self._declare(outer, f"{c.prefix}_{'wide' if self._lanes else 'real'} {arrays};")
        if self.lines:
            outer += [f"{head} {{", *(f"    {line}" for line in self.lines), "}"]
        self.lines = outer
