"""The default back end: a method's `Program`, compiled to C or, with no compiler, interpreted."""

import ctypes
import warnings
from collections import OrderedDict
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from threading import Lock
from typing import Any, ClassVar

import numpy as np

from xacta import newton
from xacta.arrays import Array
from xacta.backends.base import Backend
from xacta.codegen import load_program
from xacta.codegen.compiler import CompilerError
from xacta.errors import XactaWarning
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.program import STOP, Program

LANES_FROM = 2000  # samples: below this, compiling the SIMD version is not worth the wait
KERNELS_KEPT = 64
PARTS_A_THREAD = 8  # so that a thread with easy samples can take over from the others

_POINTER, _SIZE = ctypes.c_void_p, ctypes.c_ssize_t
_BATCH = (_POINTER, _SIZE, _POINTER, _POINTER, _SIZE, _POINTER, _POINTER, _POINTER)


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
        self.library: ctypes.CDLL | None = None
        try:
            self.library = load_program(program)
        except CompilerError as error:
            if not Kernel._warned:
                Kernel._warned = True
                message = f"{error}, so the solver runs interpreted and far slower. Install gcc or clang, or set CC."
                warnings.warn(message, XactaWarning, stacklevel=5)
        else:
            self.library.host_solve.restype = self.library.host_solve_many.restype = None
            self.library.host_solve_many.argtypes = (*_BATCH, ctypes.c_int, _POINTER)

    @cached_property
    def lanes(self) -> Any:
        """The SIMD batch solver, or `None` if this compiler cannot build it."""
        try:
            function = load_program(self.program, lanes=True).lanes_solve_many
        except CompilerError:
            return None
        function.argtypes = _BATCH
        return function

    @cached_property
    def _functions(self) -> dict[str, tuple[Any, Any]]:
        return {name: self.program.compile(block) for name, block in self.program.blocks.items()}

    def interpret(self, memory: Array) -> None:
        name = "begin"
        while name != STOP:
            block, (function, addresses) = self.program.blocks[name], self._functions[name]
            results = np.array(function(memory[: self.size]).nonzeros())
            memory[addresses] = results[: len(addresses)]
            jumps = zip(block.jumps, results[len(addresses) :], strict=True)
            name = next((target for (target, _), taken in jumps if taken), block.otherwise)


class Newton(Backend):
    """Owns one solver's memory. Parameters, inputs and the result are all views of it."""

    def __init__(self, declaration: Declaration, max_iterations: int | None) -> None:
        super().__init__(declaration, max_iterations)
        self.kernel = kernel = Kernel.of(declaration)
        self._memory = memory = np.zeros(kernel.size + 1)  # the C struct ends with two ints
        for name, value in declaration.values.items():
            self.values[name] = memory[kernel.spans[name]].reshape(value.shape)
            self.values[name][...] = value
        self._W = memory[kernel.W].reshape(declaration.dof, declaration.cables)
        self._w = memory[kernel.w]
        self._row = memory[kernel.size - declaration.layout.size : kernel.size]
        self._run = partial(kernel.interpret, memory)
        if kernel.library:
            self.compiled = True
            self._run = partial(kernel.library.host_solve, _POINTER(memory.ctypes.data))
        self.reset()

    def reset(self) -> None:
        self._memory[self.kernel.W.start :] = 0
        self._memory[self.kernel.cap] = self.max_iterations or self.kernel.program.default_max_iterations

    def solve(self, W: Array, w: Array) -> Array:
        self._W[...] = W
        self._w[...] = w
        self._run()
        return self._row.copy()

    def snapshot(self) -> Array:
        """The program's memory as it stands."""
        return self._memory[: self.kernel.size].copy()

    def solve_many(self, W: Array, w: Array, varying: Mapping[str, Array], warm: bool, threads: int) -> Array:
        """Solve in C, with the GIL released."""
        library = self.kernel.library
        if library is None or len(W) == 0:
            return super().solve_many(W, w, varying, warm, threads)
        batch = _Batch(self.kernel, W, w, varying)
        if warm:
            library.host_solve_many(*batch.arguments(self._memory, 0, len(W)), True, None)
            return batch.rows
        self.reset()
        lanes = self.kernel.lanes if len(W) >= LANES_FROM else None

        def solve_part(start: int, stop: int) -> None:
            memory = self._memory.copy()
            arguments = batch.arguments(memory, start, stop)
            if lanes is None or lanes(*arguments):
                library.host_solve_many(*arguments, False, None)

        if threads == 1:
            solve_part(0, len(W))
        else:
            edges = np.linspace(0, len(W), PARTS_A_THREAD * threads + 1).astype(int).tolist()
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(solve_part, edges[:-1], edges[1:]))
        return batch.rows

    def time_many(self, W: Array, w: Array, varying: Mapping[str, Array], warm: bool) -> Array:
        """Timed in C, so each time includes one reading of the clock and nothing of Python."""
        if self.kernel.library is None:
            return super().time_many(W, w, varying, warm)
        batch, seconds = _Batch(self.kernel, W, w, varying), np.empty(len(W))
        self.kernel.library.host_solve_many(*batch.arguments(self._memory, 0, len(W)), warm, seconds.ctypes.data)
        return seconds


class _Batch:
    """Samples laid out as the C entry points want them, and room for their rows."""

    def __init__(self, kernel: Kernel, W: Array, w: Array, varying: Mapping[str, Array]) -> None:
        cells = np.arange(kernel.size, dtype=np.intp)
        columns = [column.reshape(len(W), -1) for column in varying.values()]
        self._W, self._w = np.ascontiguousarray(W), np.ascontiguousarray(w)
        self._addresses = np.concatenate([cells[:0], *(cells[kernel.spans[name]] for name in varying)])
        self._values = np.ascontiguousarray(np.hstack([w[:, :0], *columns]))
        self.rows = np.empty((len(W), kernel.program.declaration.layout.size))

    def arguments(self, memory: Array, start: int, stop: int) -> tuple[int, ...]:
        W, w, values, rows = (each[start:].ctypes.data for each in (self._W, self._w, self._values, self.rows))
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
