"""Arithmetic on r, from text. Python's parser gives the tree; nothing in it is ever run as Python."""

import ast
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import complex_number
from .._limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH

_Evaluate = Callable[[np.ndarray], Any]

_CONSTANTS = {"pi": np.pi, "e": np.e}
_ONE_ARGUMENT = (
    "sqrt",
    "exp",
    "log",
    "log10",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "abs",
    "real",
    "imag",
)
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _ONE_ARGUMENT},
    "asin": (np.arcsin, 1),
    "acos": (np.arccos, 1),
    "atan": (np.arctan, 1),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "where": (np.where, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
RESERVED_NAMES = frozenset({"r", *_CONSTANTS, *_FUNCTIONS})

_STRAY_CHARACTER = re.compile(r"[^A-Za-z0-9_.+\-*/^()<>=,\s]")
_NUMBER = r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
_IMAGINARY_I = re.compile(_NUMBER + r"i\b")
# Python's tokeniser would warn of "1if" and the like before refusing them.
_NAME_AFTER_NUMBER = re.compile(r"(?<![\w.])(?>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?[jJ]?)[A-Za-z_]")


class Expression:
    """A function of r from text such as "1 + B*(1 - r)^2", with `parameters` giving B.

    It takes numbers (2j or 2i is imaginary), + - * / and ** or ^, comparisons (1 or 0), pi, e, and
    the functions in _FUNCTIONS.
    """

    def __init__(self, text: str, parameters: Mapping[str, complex] | None = None) -> None:
        if len(text) > MAX_EXPRESSION_LENGTH:
            raise ValueError(
                f"the expression has {len(text)} characters, past the limit of {MAX_EXPRESSION_LENGTH}"
            )
        self.text = text
        self.parameters: dict[str, complex] = {}  # those that the text uses
        self.uses_radius = False
        self._offered = parameters or {}
        self._evaluate = self._compile(self._parse(), 1)

    def _refuse(self, reason: str) -> ValueError:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        return ValueError(f"cannot read the expression {shown!r}: {reason}")

    def _parse(self) -> ast.expr:
        source = " ".join(self.text.replace("−", "-").split())
        if stray := _STRAY_CHARACTER.search(source):
            raise self._refuse(f"{stray.group()!r} has no place in arithmetic on r")
        source = _IMAGINARY_I.sub(r"\1j", source.replace("^", "**"))
        if _NAME_AFTER_NUMBER.search(source):
            raise self._refuse("a name follows a number; write a product with *, as in 12*r")
        try:
            return ast.parse(source, mode="eval").body
        except (RecursionError, MemoryError):
            raise self._too_deep() from None
        except SyntaxError as error:
            if "too many nested" in error.msg:
                raise self._too_deep() from None
            raise self._refuse("it is not complete arithmetic; check its brackets and operators") from None

    def _too_deep(self) -> ValueError:
        return self._refuse(f"it is nested past the limit of {MAX_EXPRESSION_DEPTH} levels")

    def _compile(self, node: ast.expr, depth: int) -> _Evaluate:
        if depth > MAX_EXPRESSION_DEPTH:
            raise self._too_deep()
        match node:
            case ast.Constant(value=int() | float() | complex() as value) if not isinstance(value, bool):
                return self._number("a number in the expression", value)
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return self._apply(_OPERATORS[type(op)], [operand], depth)
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                return self._chain(node, depth)
            case ast.Compare(left, ops, rights) if all(type(op) in _OPERATORS for op in ops):
                tests = [_OPERATORS[type(op)] for op in ops]

                def all_hold(*values: Any) -> Any:
                    holds = 1.0
                    for test, low, high in zip(tests, values, values[1:], strict=False):
                        holds = holds * test(np.real(low), np.real(high))
                    return holds

                return self._apply(all_hold, [left, *rights], depth)
            case ast.Call(ast.Name(id=name), arguments, []):
                if name not in _FUNCTIONS:
                    raise self._refuse(f"{name!r:.40} is no function; there are {', '.join(_FUNCTIONS)}")
                function, count = _FUNCTIONS[name]
                if len(arguments) != count:
                    raise self._refuse(
                        f"{name} takes {count} argument{'s' * (count > 1)}, not {len(arguments)}"
                    )
                return self._apply(function, arguments, depth)
            case ast.Call(keywords=[]):
                raise self._refuse("a bracket follows a value; write a product with *, as in 2*(1 - r)")
        raise self._refuse("only numbers, r, + - * / ** ^, comparisons and the listed functions are allowed")

    def _apply(self, function: Callable[..., Any], nodes: list[ast.expr], depth: int) -> _Evaluate:
        operands = [self._compile(node, depth + 1) for node in nodes]
        return lambda r: function(*[operand(r) for operand in operands])

    def _chain(self, node: ast.expr, depth: int) -> _Evaluate:
        """A long sum is a deep tree to the parser, but no nesting to its author: fold it in a loop."""
        links = []
        while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            links.append((_OPERATORS[type(node.op)], self._compile(node.right, depth + 1)))
            node = node.left
        first = self._compile(node, depth + 1)

        def fold(r: np.ndarray) -> Any:
            value = first(r)
            for operator, operand in reversed(links):
                value = operator(value, operand(r))
            return value

        return fold

    def _number(self, name: str, value: complex) -> _Evaluate:
        number = complex_number(name, value)
        plain = number if number.imag else number.real
        return lambda r: plain

    def _name(self, name: str) -> _Evaluate:
        if name == "r":
            self.uses_radius = True
            return lambda r: r
        if name in _CONSTANTS:
            return self._number(name, _CONSTANTS[name])
        if name not in self._offered:
            known = ", ".join(["r", *_CONSTANTS, *self._offered])
            raise self._refuse(f"{name!r:.40} is not defined; the names here are {known}")
        evaluate = self._number(f"parameter {name}", self._offered[name])
        self.parameters[name] = evaluate(np.empty(0))
        return evaluate

    def __call__(self, r: ArrayLike) -> np.ndarray:
        radii = np.asarray(r, dtype=float)
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._evaluate(radii), radii.shape)

    def __reduce__(self) -> tuple[type, tuple[str, dict[str, complex]]]:
        return Expression, (self.text, self.parameters)

    def __repr__(self) -> str:
        return f"Expression({self.text!r}, {self.parameters})" if self.parameters else repr(self.text)
