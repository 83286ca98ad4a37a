"""Give the numbers in a solver's blocks their names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from itertools import count
from math import isclose

import casadi as ca

from xacta.codegen.expressions import Named
from xacta.symbolic.graph import SELECT, Graph, Node

_COMPARISONS = (ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE)
_CHOSEN = {SELECT: (1, 2), ca.OP_IF_ELSE_ZERO: (1,)}  # the arguments that can become the result


@dataclass(frozen=True)
class Term:
    """What a number means in the blocks whose names match one of the patterns in `blocks`."""

    name: str
    value: float
    meaning: str
    blocks: str = "*"

    def fits(self, block: str, value: float) -> bool:
        is_near = isclose(value, self.value, rel_tol=1e-15)  # CasADi multiplies constants in an order of its own
        block = block.removeprefix("holder_").removesuffix("_posed")  # a priority's copies of the same blocks
        return is_near and any(fnmatchcase(block, pattern) for pattern in self.blocks.split())


@dataclass
class Glossary:
    """`codes` has, by a cell's address, the C for each value that stands for something when it is in that cell."""

    prefix: str
    terms: Sequence[Term]
    codes: Mapping[int, Mapping[float, str]]
    used: dict[str, Term] = field(default_factory=dict)

    def named(self, block: str, graph: Graph) -> Graph:
        """The same graph, in which a constant has a node for each of its meanings."""
        nodes = dict(graph.nodes)
        coded: dict[Node, dict[str, int]] = {}
        fresh = count(max(nodes, default=0) + 1)

        def as_code(key: int, codes: Mapping[float, str]) -> int:
            node = nodes[key]
            if node.op == ca.OP_CONST and node.detail in codes:
                return coded.setdefault(node, {}).setdefault(codes[node.detail], next(fresh))
            if key in graph.nodes and node.op in _CHOSEN:
                nodes[key] = with_codes(node, _CHOSEN[node.op], codes)
            return key

        def with_codes(node: Node, places: Sequence[int], codes: Mapping[float, str]) -> Node:
            arguments = enumerate(node.arguments)
            return node._replace(
                arguments=tuple(as_code(x, codes) if k in places and x in nodes else x for k, x in arguments)
            )

        for key, node in graph.nodes.items():
            for place, each in enumerate(node.arguments) if node.op in _COMPARISONS else ():
                if nodes[each].op == ca.OP_INPUT and nodes[each].detail in self.codes:
                    nodes[key] = with_codes(node, [1 - place], self.codes[nodes[each].detail])
        stores = [
            replace(each, node=as_code(each.node, self.codes[each.address])) if each.address in self.codes else each
            for each in graph.stores
        ]
        constants = {
            key: node._replace(detail=Named(node.detail, code))
            for node, keys in coded.items()
            for code, key in keys.items()
        }
        graph = replace(graph, nodes=constants | nodes, stores=stores).pruned()
        for key, node in graph.nodes.items():
            if node.op != ca.OP_CONST or key in constants:
                continue
            if term := self._term(block, node.detail) or self._term(block, abs(node.detail)):
                code = f"{self.prefix.upper()}_{term.name}"
                code = code if term.value == node.detail else f"(-{code})"
                graph.nodes[key] = node._replace(detail=Named(node.detail, code))
        return graph

    def _term(self, block: str, value: float) -> Term | None:
        """Where several meanings have one value in one block, CasADi has merged them, and the name says so."""
        terms = {term.name: term.meaning for term in self.terms if term.fits(block, value)}
        if not terms or value in (0, 1, 2):
            return None
        name = "_OR_".join(terms)
        while name in self.used and self.used[name].value != value:
            name += "_"
        return self.used.setdefault(name, Term(name, value, "; or ".join(terms.values())))
