"""Writing one kernel in LLVM's language.

Every kernel is `void (step, work)`. `step` points to its arguments, each of 8 bytes. `work` is
the workspace of one block of events, in which a number is a vector with one lane an event.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

NAME = "KERNEL"
HEADER_WORDS = 2  # a step starts with its kernel's address and its own length
_ONE = ""


class Layout(NamedTuple):
    """Which components of a wavefunction are stored, and whether without imaginary parts."""

    components: tuple[int, ...]
    real: bool = False

    @property
    def size(self) -> int:
        return len(self.components) * (1 if self.real else 2)


COMPLEX = Layout((0,))


@dataclass
class Loop:
    """A loop that runs at least once. `index` counts from 0."""

    index: str = ""
    lines: list[str] = field(default_factory=list)
    known: dict[str, str] = field(default_factory=dict)
    carried: dict[str, tuple[str, str]] = field(default_factory=dict)
    updates: dict[str, str] = field(default_factory=dict)


class Code:
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.vector = f"<{lanes} x double>"
        self.mask = f"<{lanes} x i1>"
        self._loops = [Loop()]
        self._depths: dict[str, int] = {}
        self._numbers = count()
        self._words = count(HEADER_WORDS)
        self._declarations: dict[str, None] = {}

    def text(self) -> str:
        start = f"define void @{NAME}(ptr %step, ptr %work) #0 {{"
        return "\n".join([*self._declarations, start, *self._loops[0].lines, "ret void", "}"])

    def do(self, instruction: str) -> None:
        self._loops[-1].lines.append(instruction)

    def here(self, instruction: str) -> str:
        """The result of an instruction that must stay in its place, such as a load."""
        name = self._name(len(self._loops) - 1)
        self.do(f"{name} = {instruction}")
        return name

    def pure(self, instruction: str, *uses: str) -> str:
        """The result of an instruction, computed once and outside as many loops as possible."""
        depth = max(map(self.depth, uses), default=0)
        loop = self._loops[depth]
        if instruction not in loop.known:
            loop.known[instruction] = self._name(depth)
            loop.lines.append(f"{loop.known[instruction]} = {instruction}")
        return loop.known[instruction]

    def depth(self, name: str) -> int:
        return min(self._depths.get(name, 0), len(self._loops) - 1)

    def _name(self, depth: int) -> str:
        name = f"%v{next(self._numbers)}"
        self._depths[name] = depth
        return name

    @contextmanager
    def loop(self, times: str) -> Iterator[Loop]:
        loop = Loop()
        self._loops.append(loop)
        loop.index = self.carry("i64", "0")
        yield loop
        loop.updates[loop.index] = following = self.here(f"add i64 {loop.index}, 1")
        again = self.here(f"icmp slt i64 {following}, {times}")
        self._loops.pop()
        label = f"loop{next(self._numbers)}"
        self._loops[-1].lines += [
            f"br label %{label}.before\n{label}.before:\nbr label %{label}\n{label}:",
            *(
                f"{name} = phi {kind} [{first}, %{label}.before], "
                f"[{loop.updates[name]}, %{label}.end]"
                for name, (kind, first) in loop.carried.items()
            ),
            *loop.lines,
            f"br label %{label}.end\n{label}.end:",
            f"br i1 {again}, label %{label}, label %{label}.after\n{label}.after:",
        ]

    @contextmanager
    def unless_zero(self, number: str) -> Iterator[None]:
        label = f"if{next(self._numbers)}"
        zero = self.here(f"icmp eq i64 {number}, 0")
        self._loops.append(Loop())
        self.do(f"br i1 {zero}, label %{label}.after, label %{label}\n{label}:")
        yield
        self.do(f"br label %{label}.after\n{label}.after:")
        lines = self._loops.pop().lines
        self._loops[-1].lines += lines

    def carry(self, kind: str, first: str) -> str:
        """A variable of the innermost loop, whose next value goes into `Loop.updates`."""
        name = self._name(len(self._loops) - 1)
        self._loops[-1].carried[name] = kind, first
        return name

    def argument(self, kind: str = "i64") -> str:
        """The step's next argument."""
        return self.read(kind, self.offset("%step", next(self._words)))

    def slot(self) -> str:
        """The step's next argument, which is a place in the workspace."""
        return self.offset("%work", self.argument())

    def number(self) -> Symbol:
        """The step's next argument, which is a real number."""
        return self.broadcast(self.argument("double"))

    def read(self, kind: str, pointer: str) -> str:
        return self.here(f"load {kind}, ptr {pointer}")

    def offset(self, pointer: str, words: str | int, kind: str = "double") -> str:
        if words == 0:
            return pointer
        text = f"getelementptr {kind}, ptr {pointer}, i64 {words}"
        return self.pure(text, pointer, str(words))

    def element(self, pointer: str, index: str, size: int) -> str:
        """In an array whose elements are `size` vectors each."""
        return self.offset(pointer, index, f"[{size * self.lanes} x double]")

    def symbol(self, name: str) -> Symbol:
        return Symbol(self, {name: 1})

    def constant(self, value: complex) -> Symbol:
        return Symbol(self, {_ONE: value} if value else {})

    def literal(self, value: float) -> str:
        bits = struct.pack(">d", value).hex()
        return "<" + ", ".join([f"double 0x{bits}"] * self.lanes) + ">"

    def broadcast(self, scalar: str) -> Symbol:
        vector = self.vector
        first = self.pure(f"insertelement {vector} poison, double {scalar}, i32 0", scalar)
        everywhere = f"<{self.lanes} x i32> zeroinitializer"
        return self.symbol(
            self.pure(f"shufflevector {vector} {first}, {vector} poison, {everywhere}", first)
        )

    def load(self, pointer: str, position: int = 0) -> Symbol:
        place = self.offset(pointer, position * self.lanes)
        return self.symbol(self.here(f"load {self.vector}, ptr {place}, align 8"))

    def store(self, pointer: str, values: Iterable[Symbol]) -> None:
        for position, name in enumerate([value.name() for value in values]):
            place = self.offset(pointer, position * self.lanes)
            self.do(f"store {self.vector} {name}, ptr {place}, align 8")

    def load_wave(self, pointer: str, layout: Layout) -> dict[int, Symbol]:
        parts = [self.load(pointer, position) for position in range(layout.size)]
        if not layout.real:
            parts = [x + 1j * y for x, y in zip(parts[::2], parts[1::2], strict=True)]
        return dict(zip(layout.components, parts, strict=True))

    def store_wave(self, pointer: str, layout: Layout, values: Sequence[Symbol]) -> None:
        """`values` has one for each component that is stored."""
        parts = [(x.real,) if layout.real else (x.real, x.imag) for x in values]
        self.store(pointer, [part for both in parts for part in both])

    def operation(self, operator: str, left: str, right: str) -> str:
        return self.pure(f"{operator} contract {self.vector} {left}, {right}", left, right)

    def call(self, function: str, *arguments: Symbol) -> Symbol:
        """One of LLVM's own functions of real numbers."""
        names = [argument.name() for argument in arguments]
        start = f"{self.vector} @llvm.{function}.v{self.lanes}f64"
        self._declarations[f"declare {start}({', '.join([self.vector] * len(names))})"] = None
        listed = ", ".join(f"{self.vector} {name}" for name in names)
        return self.symbol(self.pure(f"call {start}({listed})", *names))

    def where(self, left: Symbol, relation: str, right: Symbol, yes: Symbol, no: Symbol) -> Symbol:
        """`relation` is one of LLVM's: eq, lt, le, gt or ge."""
        a, b, chosen, other = (value.name() for value in (left, right, yes, no))
        test = self.pure(f"fcmp o{relation} {self.vector} {a}, {b}", a, b)
        text = f"select {self.mask} {test}, {self.vector} {chosen}, {self.vector} {other}"
        return self.symbol(self.pure(text, test, chosen, other))


class Symbol:
    """A complex number in a kernel: a sum of real vectors, each with a constant coefficient.

    Signs, factors of i and zeros thus cost nothing. Code is written only for a product, and when
    a value is asked for by `name`.
    """

    __slots__ = ("_code", "_terms")

    def __init__(self, code: Code, terms: dict[str, complex]) -> None:
        self._code = code
        self._terms = terms

    def __bool__(self) -> bool:
        return bool(self._terms)

    def __repr__(self) -> str:
        return repr(self._terms)

    @property
    def real(self) -> Symbol:
        return Symbol(self._code, {x: c.real for x, c in self._terms.items() if c.real})

    @property
    def imag(self) -> Symbol:
        return Symbol(self._code, {x: c.imag for x, c in self._terms.items() if c.imag})

    def conjugate(self) -> Symbol:
        return Symbol(self._code, {x: c.conjugate() for x, c in self._terms.items()})

    def __add__(self, other: Symbol | complex) -> Symbol:
        terms = dict(self._terms)
        added = other if isinstance(other, Symbol) else self._code.constant(other)
        for name, coefficient in added._terms.items():
            terms[name] = terms.get(name, 0) + coefficient
            if not terms[name]:
                del terms[name]
        return Symbol(self._code, terms)

    __radd__ = __add__

    def __neg__(self) -> Symbol:
        return self * -1

    def __sub__(self, other: Symbol | complex) -> Symbol:
        return self + -other

    def __mul__(self, other: Symbol | complex) -> Symbol:
        code = self._code
        if not isinstance(other, Symbol):
            return Symbol(code, {x: c * other for x, c in self._terms.items()} if other else {})
        product = code.constant(0)
        for a, x in self._parts() if other else ():
            for b, y in other._parts():
                name = code.operation("fmul", *sorted((x, y))) if x and y else x or y
                product += Symbol(code, {name: a * b})
        return product

    __rmul__ = __mul__

    def __truediv__(self, other: Symbol) -> Symbol:
        """Of real numbers."""
        return self._code.symbol(self._code.operation("fdiv", self.name(), other.name()))

    def settled(self) -> Symbol:
        """The same value, computed once for all the sums that it goes into."""
        return Symbol(self._code, {name: c for c, name in self._parts()})

    def _parts(self) -> list[tuple[complex, str]]:
        """The real and the imaginary part, each as a coefficient times one vector."""
        parts = []
        for unit, part in ((1, self.real), (1j, self.imag)):
            if part:
                first = min(part._terms)
                scale = part._terms[first]
                terms = {x: c / scale for x, c in sorted(part._terms.items())}
                name = first if len(terms) == 1 else Symbol(self._code, terms).name()
                parts.append((unit * scale, name))
        return parts

    def name(self) -> str:
        """The vector that holds the real part."""
        code = self._code
        total = ""
        terms = [(x, c.real) for x, c in self._terms.items() if c.real]
        for name, c in sorted(terms, key=lambda term: (code.depth(term[0]), term[1] != 1)):
            scale = abs(c) if total else c
            if name == _ONE:
                name = code.literal(scale)
            elif scale != 1:
                name = code.operation("fmul", name, code.literal(scale))
            total = code.operation("fadd" if c > 0 else "fsub", total, name) if total else name
        return total or code.literal(0.0)
