"""Print a graph in few bytes of flash: with loops over whatever repeats, besides those over the cables."""

from collections import defaultdict

import casadi as ca

from xacta.codegen.expressions import Text
from xacta.codegen.printer import Statements
from xacta.codegen.repeats import roll_repeats
from xacta.symbolic.graph import FOLD, GATHER, LANE, PACK, REDUCE, STORE, Graph, Node, Store

SCALAR, CABLES = 0, -1  # kinds of stretch. Any other is a loop with that many turns.


class CompactStatements(Statements):
    """As `Statements`. The lines are stretches, each of them scalar code or one loop."""

    def _arranged(self, graph: Graph) -> Graph:
        return roll_repeats(graph, self._memory.registers).with_flat_extremes()

    def _print(self) -> None:
        nodes = self._graph.nodes
        self._tables: dict[tuple[int, ...], str] = {}
        self._fields: list[str] = []
        stretches = self._schedule()
        stretch_of = {key: k for k, keys in enumerate(stretches) for key in keys}
        for key, node in nodes.items():
            for each in node.arguments:
                leaves = stretch_of[each] != stretch_of[key] or node.op in (LANE, GATHER)
                if leaves and (nodes[each].wide or nodes[each].turns) and not self._is_unchanged_input(each):
                    self._kept.add(each)
        for keys in stretches:
            reductions = [key for key in keys if nodes[key].op in (REDUCE, FOLD)]
            kind, others = self._kind(keys[0]), [key for key in keys if key not in reductions]
            if kind == CABLES:
                stores = [Store(nodes[k].detail, nodes[k].arguments[0], True) for k in others if nodes[k].op == STORE]
                self._loop([key for key in others if nodes[key].op != STORE], reductions, stores)
            elif kind != SCALAR:
                self._counted_loop(kind, others, reductions)
            for key in others if kind == SCALAR else reductions:
                self._evaluate(key)
        if self._fields:
            self.lines[:0] = ["struct {", *(f"    {each}" for each in self._fields), "} kept;"]
        self.lines[:0] = (
            f"static const unsigned {'char' if max(table) < 256 else 'short'} {name}[] = {{{str(table)[1:-1]}}};"
            for table, name in self._tables.items()
        )

    def _array(self, key: int) -> str:
        """In one struct, all arrays share a pointer. A microcontroller has too few registers for one each."""
        return f"kept.v{key}" if self._graph.nodes[key].op != PACK and self._c.c_type == "float" else f"v{key}"

    def _declare(self, lines: list[str], arrays: str) -> None:
        (self._fields if self._c.c_type == "float" else lines).append(arrays)

    def _kind(self, key: int) -> int:
        node = self._graph.nodes[key]
        if node.op == FOLD:
            return self._graph.nodes[node.arguments[0]].turns
        return CABLES if node.wide or node.op == REDUCE else node.turns

    def _addresses(self, node: Node) -> tuple[int, ...]:
        """The cells that a node reads or sets, turn by turn."""
        if node.op not in (ca.OP_INPUT, STORE) and (node.op != GATHER or node.arguments):
            return ()
        return (
            node.detail if node.turns else tuple(range(node.detail, node.detail + (self._cables if node.wide else 1)))
        )

    def _is_unchanged_input(self, key: int) -> bool:
        node = self._graph.nodes[key]
        return node.op in (ca.OP_INPUT, GATHER) and self._set.isdisjoint(self._addresses(node))

    def _needs(self) -> dict[int, dict[int, bool]]:
        """What must come before each node, and whether all of that one's loop must."""
        nodes, readers = self._graph.nodes, defaultdict(list)
        for key, node in nodes.items():
            for address in self._addresses(node) if node.op != STORE else ():
                readers[address].append(key)
        needs = {}
        for key, node in nodes.items():
            needs[key] = {each: node.op == GATHER or nodes[each].op in (REDUCE, FOLD) for each in node.arguments}
            addresses = self._addresses(node) if node.op == STORE else ()
            for reader in (each for address in addresses for each in readers[address]):
                needs[key][reader] = self._addresses(nodes[reader]) != addresses
        return needs

    def _schedule(self) -> list[list[int]]:
        """Each stretch takes all of its kind that is ready. What needs only memory then sinks to its first use."""
        nodes, needs = self._graph.nodes, self._needs()
        order = sorted(nodes, key=lambda key: nodes[key].op == STORE)
        kind = {key: self._kind(key) for key in order}
        users, ahead = defaultdict(list), dict.fromkeys(order, 0)  # how many stretches must follow
        for key in reversed(order):
            for each, whole in needs[key].items():
                users[each].append(key)
                ahead[each] = max(ahead[each], ahead[key] + (whole or kind[each] != kind[key]))

        kinds: list[int] = []
        stretch: dict[int, int] = {}
        while waiting := [key for key in order if key not in stretch]:
            now = len(kinds)
            kinds.append(kind[max(waiting, key=ahead.__getitem__)])
            for key in waiting:
                if kind[key] == kinds[now] and all(stretch.get(k, now + 1) + w <= now for k, w in needs[key].items()):
                    stretch[key] = now

        loose: set[int] = set()
        for key in order:
            if all(
                kind[each] != kind[key]
                or whole
                or self._is_unchanged_input(each)
                or nodes[each].op in (ca.OP_CONST, LANE)
                or (each in loose and len(users[each]) == 1)
                for each, whole in needs[key].items()
            ):
                loose.add(key)
        for key in (key for key in reversed(order) if key in loose and users[key]):
            latest = min(stretch[user] - needs[user][key] for user in users[key])
            stretch[key] = next(k for k in range(latest, -1, -1) if kinds[k] == kind[key])
        return [keys for k in range(len(kinds)) if (keys := [key for key in order if stretch[key] == k])]

    def _element(self, array: str, indices: tuple[int, ...]) -> str:
        """`array[indices[i]]`, by a formula if there is one, else by a table."""
        first, step = min(indices), indices[1] - indices[0]
        if step > 0 and indices == tuple(range(first, first + step * len(indices), step)):
            index = "i" if step == 1 else f"{step} * i"
        else:
            index = self._tables.setdefault(tuple(k - first for k in indices), f"index{len(self._tables)}") + "[i]"
        return f"{array}[{first} + {index}]" if first else f"{array}[{index}]"

    def _cell(self, addresses: tuple[int, ...]) -> str:
        parts = [self._cells[address].partition("[") for address in addresses]
        return self._element(parts[0][0], tuple(int(index[:-1]) for _, _, index in parts))

    def _evaluate(self, key: int) -> None:
        node, c = self._graph.nodes[key], self._c
        if node.op == GATHER:
            code = (
                self._element(self._array(node.arguments[0]), node.detail)
                if node.arguments
                else self._cell(node.detail)
            )
            self._texts[key] = Text(code) if self._is_unchanged_input(key) else self._named(f"t{key}", Text(code))
        elif node.op == PACK:
            values = ", ".join(c.number(self._texts[each]).bare for each in node.arguments)
            self.lines.append(f"const {c.prefix}_real v{key}[] = {{{values}}};")
        elif node.op == STORE:
            cell = self._cell(node.detail) if node.turns else self._cells[node.detail]
            self._store(cell, c.number(self._texts[node.arguments[0]]))
        elif node.op == FOLD:
            self._texts[key] = Text(f"r{key}")
        else:
            super()._evaluate(key)

    def _counted_loop(self, turns: int, keys: list[int], folds: list[int]) -> None:
        c, nodes = self._c, self._graph.nodes
        outer, self.lines = self.lines, []
        for key in keys:
            self._evaluate(key)
        for key in folds:
            op, term = nodes[key].detail, self._texts[nodes[key].arguments[0]]
            outer.append(f"{c.prefix}_real r{key} = {c.literal(-0.0)};")
            joined = c.operation(op, [Text(f"r{key}"), term]).bare
            first = "" if op == ca.OP_ADD else f"i == 0 ? {c.number(term).code} : "
            self.lines.append(f"r{key} = {first}{joined};")
        kept = [key for key in keys if key in self._kept]
        for key in kept:
            value = c.number(self._texts[key])
            self.lines.append(f"{self._array(key)}[i] = {value.bare};")
            self._texts[key] = value._replace(code=f"{self._array(key)}[i]")
        if kept:
            self._declare(outer, f"{c.prefix}_real {', '.join(f'v{key}[{turns}]' for key in kept)};")
        if self.lines:
            outer += [f"for (int i = 0; i < {turns}; ++i) {{", *(f"    {line}" for line in self.lines), "}"]
        self.lines = outer
