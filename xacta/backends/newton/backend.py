"""The default back end: a method's `Program`, compiled to C or, with no compiler, interpreted."""

import ctypes
from collections import OrderedDict
from collections.abc import Mapping
from functools import cached_property, partial
from itertools import pairwise
from threading import Lock
from typing import Any, ClassVar

import numpy as np

from xacta import newton
from xacta.arrays import Array
from xacta.backends.base import Backend
from xacta.backends.interrupts import run_loops
from xacta.codegen import load_program
from xacta.codegen.compiler import REMEDY, CompilerError
from xacta.errors import InputError, UnsupportedError, warn
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.program import LINE, STOP, Program

LANES_FROM = 2000  # samples: below this, compiling the SIMD version is not worth the wait
KERNELS_KEPT = 64
PARTS_A_THREAD = 8  # so that a thread with easy samples can take over from the others

POINTER, SIZE = ctypes.c_void_p, ctypes.c_ssize_t
_BATCH = (POINTER, SIZE, POINTER, POINTER, SIZE, POINTER, POINTER, POINTER)


class Kernel:
    """A program and its machine code. Solvers that differ only in their parameters share one."""

    _recent: ClassVar[OrderedDict[Any, "Kernel"]] = OrderedDict()
    _lock: ClassVar[Any] = Lock()
    _warned: ClassVar[bool] = False

    @classmethod
    def of(cls, declaration: Declaration) -> "Kernel":
        key = declaration.fingerprint()
        with cls._lock:
            kernel = cls._recent.pop(key) if key in cls._recent else cls(newton.build(declaration))
            if not kernel.calls_out:
                cls._recent[key] = kernel
            if len(cls._recent) > KERNELS_KEPT:
                cls._recent.popitem(last=False)
        return kernel

    def __init__(self, program: Program) -> None:
        self.program = program
        declaration = program.declaration
        self.size = int(program.memory.numel())
        self.spans = {name: program.span(symbol) for name, symbol in declaration.symbols.items()}
        self.W, self.w = program.span(declaration.flat_W), program.span(declaration.w)
        self.cap = program.span(program.max_iterations).start
        memories = {"last_good": "has_good"} | ({"last_output": "has_output"} if declaration.remembers else {})
        self.remembered = [(program.cells(name), program.cells(flag)) for name, flag in memories.items()]
        self.library: ctypes.CDLL | None = None
        self.calls_out = False  # to a function with no C, of which a fingerprint may know only the name
        try:
            self.library = load_program(program)
        except UnsupportedError as error:
            self.calls_out = True
            _check_callbacks(declaration)
            warn(f"{error}, so the solver runs interpreted and far slower.")
        except CompilerError as error:
            if not Kernel._warned:
                Kernel._warned = True
                message = f"{error}, so the solver runs interpreted and far slower. {REMEDY}"
                warn(message)
        else:
            self.library.host_solve.restype = self.library.host_solve_many.restype = None
            self.library.host_solve_many.argtypes = (*_BATCH, ctypes.c_int, POINTER, POINTER)

    @cached_property
    def lanes(self) -> Any:
        """The SIMD batch solver, or `None` if this compiler cannot build it, or it would need CasADi's generator."""
        try:
            function = load_program(self.program, lanes=True).lanes_solve_many
        except (CompilerError, UnsupportedError):
            return None
        function.argtypes = (*_BATCH, POINTER)
        return function

    @cached_property
    def _functions(self) -> dict[str, tuple[Any, Any]]:
        return {name: self.program.compile(block) for name, block in self.program.blocks.items()}

    def columns(self, varying: Mapping[str, Array], samples: int) -> tuple[Any, Array]:
        """The cells of some parameters, and their values with one row a sample, as the C entry points want them."""
        cells = np.arange(self.size, dtype=np.intp)
        values = [np.empty((samples, 0)), *(column.reshape(samples, -1) for column in varying.values())]
        addresses = np.concatenate([cells[:0], *(cells[self.spans[name]] for name in varying)])
        return addresses, np.ascontiguousarray(np.hstack(values))

    def interpret(self, memory: Array) -> None:
        name = "begin"
        while name != STOP:
            block, (function, addresses) = self.program.blocks[name], self._functions[name]
            results = np.array(function(memory[: self.size]).nonzeros())
            memory[addresses] = results[: len(addresses)]
            jumps = zip(block.jumps, results[len(addresses) :], strict=True)
            name = next((target for (target, _), taken in jumps if taken), block.otherwise)


def _check_callbacks(declaration: Declaration) -> None:
    """When CasADi merges equal expressions, it takes two callbacks of one name for the same."""
    names = [
        each.name() for each in declaration.all_formulas.find_functions() if each.class_name() == "CallbackInternal"
    ]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two callbacks are named {name!r}, and CasADi would mix them up; rename one")


def _on_a_cache_line(memory: Array) -> Array:
    """A copy that begins where a cache line does, as the program's layout hopes."""
    room = np.empty(len(memory) + LINE)
    copy = room[-room.ctypes.data // room.itemsize % LINE :][: len(memory)]
    copy[...] = memory
    return copy


class Newton(Backend):
    """Owns one solver's memory. Parameters, inputs and the result are all views of it."""

    def __init__(self, declaration: Declaration, max_iterations: int | None) -> None:
        super().__init__(declaration, max_iterations)
        self.kernel = kernel = Kernel.of(declaration)
        self.memory = memory = _on_a_cache_line(np.zeros(kernel.size + 1))  # the C struct ends with two ints
        for name, value in declaration.values.items():
            self.values[name] = memory[kernel.spans[name]].reshape(value.shape)
            self.values[name][...] = value
        self.W = memory[kernel.W].reshape(declaration.dof, declaration.cables)
        self.w = memory[kernel.w]
        self.row = memory[kernel.size - declaration.layout.size : kernel.size]
        self._run = partial(kernel.interpret, memory)
        if kernel.library:
            self.compiled = True
            self._run = partial(kernel.library.host_solve, POINTER(memory.ctypes.data))
        self.reset()

    @property
    def last_good(self) -> Array | None:
        cells, flag = self.kernel.remembered[0]
        return self.memory[cells].copy() if self.memory[flag].any() else None

    def reset(self, tension: Array | None = None, has_strayed: bool = False) -> None:
        self.memory[self.kernel.W.start :] = 0
        cap = min(self.max_iterations or self.kernel.program.default_max_iterations, np.iinfo(np.intc).max)
        self.memory[self.kernel.cap] = self.memory[-1:].view(np.intc)[0] = cap
        for cells, flag in self.kernel.remembered if tension is not None else ():
            self.memory[cells], self.memory[flag] = tension, 1
        if has_strayed and self.declaration.rate_limit:
            self.memory[self.kernel.program.cells("has_strayed")] = 1

    def solve(self, W: Array, w: Array) -> Array:
        self.W[...] = W
        self.w[...] = w
        self._run()
        return self.row.copy()

    def snapshot(self) -> Array:
        """The program's memory as it stands."""
        return self.memory[: self.kernel.size].copy()

    def solve_many(self, W: Array, w: Array, varying: Mapping[str, Array], warm: bool, threads: int) -> Array:
        """Solve in C, with the GIL released."""
        library = self.kernel.library
        if library is None or len(W) == 0:
            return super().solve_many(W, w, varying, warm, threads)
        batch = _Batch(self.kernel, W, w, varying)
        if warm:
            run_loops([partial(library.host_solve_many, *batch.arguments(self.memory, 0, len(W)), True, None)], len(W))
            return batch.rows
        self.reset()
        lanes = self.kernel.lanes if len(W) >= LANES_FROM else None

        def solve_part(first: int, last: int, stop: int) -> None:
            memory = _on_a_cache_line(self.memory)
            arguments = batch.arguments(memory, first, last)
            if lanes is None or lanes(*arguments, stop):
                library.host_solve_many(*arguments, False, None, stop)

        edges = np.linspace(0, len(W), 2 if threads == 1 else PARTS_A_THREAD * threads + 1).astype(int).tolist()
        run_loops([partial(solve_part, *part) for part in pairwise(edges)], len(W), threads)
        return batch.rows

    def time_many(self, W: Array, w: Array, varying: Mapping[str, Array], warm: bool) -> Array:
        """Timed in C, so each time includes one reading of the clock and nothing of Python."""
        if self.kernel.library is None:
            return super().time_many(W, w, varying, warm)
        batch, seconds = _Batch(self.kernel, W, w, varying), np.empty(len(W))
        arguments = *batch.arguments(self.memory, 0, len(W)), warm, seconds.ctypes.data
        run_loops([partial(self.kernel.library.host_solve_many, *arguments)], len(W))
        return seconds


class _Batch:
    """Samples laid out as the C entry points want them, and room for their rows."""

    def __init__(self, kernel: Kernel, W: Array, w: Array, varying: Mapping[str, Array]) -> None:
        self._W, self.w = np.ascontiguousarray(W), np.ascontiguousarray(w)
        self._addresses, self._values = kernel.columns(varying, len(W))
        self.rows = np.empty((len(W), kernel.program.declaration.layout.size))

    def arguments(self, memory: Array, start: int, stop: int) -> tuple[int, ...]:
        W, w, values, rows = (each[start:].ctypes.data for each in (self._W, self.w, self._values, self.rows))
        return (
            memory.ctypes.data,
            stop - start,
            W,
            w,
            len(self._addresses),
            self._addresses.ctypes.data,
            values,
            rows,
        )
