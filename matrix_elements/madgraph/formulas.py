"""The parameters that a model derives, from the formulas in its card and in its Fortran."""

from __future__ import annotations

import ast
import cmath
import contextlib
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from lestrat_hep.errors import LestratError, warn
from lestrat_hep.matrix_elements.madgraph.fortran_text import logical_lines
from lestrat_hep.matrix_elements.param_card import Key, ParamCard, describe
from lestrat_hep.matrix_elements.standard_model import StandardModel

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_OF_CMATH = "sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(cmath, name) for name in _OF_CMATH.split()},
    **dict.fromkeys(("complex", "dcmplx"), lambda real, imaginary=0: real + 1j * imaginary),
    **dict.fromkeys(("complexconjugate", "conjg", "dconjg"), lambda z: z.conjugate()),
    **dict.fromkeys(("re", "dble", "real"), lambda z: z.real),
    **dict.fromkeys(("im", "dimag"), lambda z: z.imag),
    "dsqrt": cmath.sqrt,
    "abs": abs,
    "sec": lambda z: 1 / cmath.cos(z),
    "csc": lambda z: 1 / cmath.sin(z),
    "cot": lambda z: 1 / cmath.tan(z),
    "max": lambda *values: max(z.real for z in values),
    "min": lambda *values: min(z.real for z in values),
    "sign": lambda size, sign: abs(size) * (-1 if sign.real < 0 else 1),
}
_STRONG_POWERS = {"g": 1.0, "as": 2.0}


class UnknownError(Exception):
    """A formula has a name or a function that only the model's own code knows."""


def _tree(formula: str) -> ast.expr:
    text = re.sub(
        r"\b(\d+\.?\d*)d(?=[+-]?\d)",
        r"\1e",
        formula.lower().replace("cmath.", "").replace("cmass_mdl_", "cmass_"),
    )
    try:  # the underscore keeps names such as "as" from being keywords
        return ast.parse(re.sub(r"\b(?:mdl_)?(?=[a-z])", "_", text.strip()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        raise UnknownError(formula) from None


def plain_name(name: str) -> str:
    return name.lower().replace("mdl_", "")


class Formulas:
    """`card` names the free parameters, and `sources` are Fortran files with assignments."""

    def __init__(self, card: ParamCard, sources: Iterable[str]) -> None:
        self._card = card
        self._assigned: dict[str, str] = {}
        self._powers = dict(_STRONG_POWERS)
        self._free_names = {key: label for label, key in card.labels.items()}
        for text in sources:
            for line in logical_lines(text):
                if match := re.fullmatch(r"(\w+)=(.+)", line):
                    self._assigned.setdefault(plain_name(match[1]), match[2])

    def name_of(self, key: Key) -> str:
        """The parameter that a card's entry holds; "" if the card gives only its formula."""
        formula = plain_name(self._card.formulas.get(key, ""))
        return self._free_names.get(key) or (formula if formula.isidentifier() else "")

    def value(self, formula: str, card: ParamCard) -> complex:
        known = {label: complex(card.values[key]) for label, key in card.labels.items()}
        return self._value(_tree(formula), {"pi": cmath.pi, "zero": 0j} | known)

    def _value(self, node: ast.expr, known: dict[str, complex]) -> complex:
        match node:
            case ast.Constant(value=int() | float() | complex() as number):
                return complex(number)
            case ast.Name(id=marked):
                name = marked[1:]
                if name not in known:
                    if name not in self._assigned:
                        raise UnknownError(name)
                    known[name] = self._value(_tree(self._assigned[name]), known)
                return known[name]
            case ast.Tuple(elts=operands):
                function = _FUNCTIONS["complex"]
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                function, operands = _OPERATORS[type(sign)], [operand]
            case ast.BinOp(op=sign, left=left, right=right) if type(sign) in _OPERATORS:
                function, operands = _OPERATORS[type(sign)], [left, right]
            case ast.Call(func=ast.Name(id=marked), args=operands) if marked[1:] in _FUNCTIONS:
                function = _FUNCTIONS[marked[1:]]
            case _:
                raise UnknownError(ast.unparse(node))
        # Adding zero clears a negative zero, which would put a root on the other side of its cut.
        return complex(function(*(self._value(each, known) for each in operands))) + 0j

    def strong_power(self, formula: str) -> float:
        """The highest power of g_s in a coupling."""
        name = plain_name(formula)
        if name not in self._powers:
            self._powers[name] = 0.0  # stays so if it cannot be read, or refers to itself
            with contextlib.suppress(UnknownError):
                self._powers[name] = self._power(_tree(self._assigned.get(name, name)))
        return self._powers[name]

    def _power(self, node: ast.expr) -> float:
        match node:
            case ast.Name(id=marked):
                return self.strong_power(marked[1:])
            case ast.UnaryOp(operand=operand):
                return self._power(operand)
            case ast.BinOp(op=ast.Mult(), left=left, right=right):
                return self._power(left) + self._power(right)
            case ast.BinOp(op=ast.Div(), left=left, right=right):
                return self._power(left) - self._power(right)
            case ast.BinOp(op=ast.Pow(), left=left, right=right):
                return (base := self._power(left)) and base * self._value(right, {}).real
            case ast.BinOp(left=left, right=right):
                return max(self._power(left), self._power(right))
            case ast.Call(func=ast.Name(id=name), args=[first, *_]):
                return self._power(first) / (2 if name.endswith("sqrt") else 1)
        return 0.0

    def derived(self, card: ParamCard) -> dict[Key, float]:
        """The card's dependent entries that can be computed here."""
        values = {}
        for key in sorted(card.dependent):
            try:
                values[key] = self.value(self._card.formulas.get(key, "unknown"), card).real
            except (UnknownError, RecursionError, TypeError):
                if self._card.values[key] == 0:
                    values[key] = 0.0
                elif key == ("mass", (24,)) and self._has_standard_w():
                    values[key] = StandardModel(card).mass(24)
            except (ArithmeticError, ValueError) as error:
                raise LestratError(
                    f"the model cannot compute {describe(key)} from these parameters: {error}"
                ) from None
        return values

    def _has_standard_w(self) -> bool:
        with contextlib.suppress(LestratError):
            return abs(StandardModel(self._card).mass(24) - self._card.get("mass", 24)) < 1e-3
        return False

    def recomputed(self, card: ParamCard, read: Mapping[Key, float]) -> ParamCard:
        """`read` has the entries that the model's own code has told us."""
        values = self.derived(card) | {key: read[key] for key in read if key in card.dependent}
        changed = any(card.values[key] != self._card.values[key] for key in card.labels.values())
        if changed and (stale := sorted(card.dependent - set(values))):
            warn(
                f"the model's formula for {', '.join(map(describe, stale))} cannot be read, "
                "so the event file's header keeps the card's value"
            )
        return card.with_derived(values)

    def marked(self, place: str) -> ParamCard:
        """The model's own card, in which someone may have edited a derived entry."""
        stale = self._card.differing(self.derived(self._card))
        return replace(self._card, stated=dict.fromkeys(stale, place))
