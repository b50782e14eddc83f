"""Arithmetic in n, the problem's size, as in `steps=10*n**3`. No other Python is ever run."""

from __future__ import annotations

import ast
import math
import operator
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from mosa_core.errors import InputError
from pipeline.plan.limits import MAX_FORMULA

Number = int | float


def _power(base: Number, exponent: Number) -> Number:
    # The float overflows at once where an exact power would take for ever, and is never complex.
    rough = math.pow(base, exponent)
    return base**exponent if abs(rough) > 1 else rough


_OPERATORS: dict[type, Callable[..., Number]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Number]] = {
    **{name: getattr(math, name) for name in ("log", "log2", "log10", "sqrt", "exp")},
    **{"ceil": math.ceil, "floor": math.floor, "round": lambda x: round(x), "int": int},
    **{"abs": abs, "min": min, "max": max},
}
ALLOWED = f"numbers, n, + - * / // % **, and {', '.join(_FUNCTIONS)}"


class Formula(str):
    """Arithmetic that holds n, and so has no value until the cell's problem is known."""


class Computed(float):
    """A result of arithmetic. A key that takes whole numbers rounds it, but refuses a typed 1.5."""


def is_arithmetic(text: str) -> bool:
    return _tree(text.strip()) is not None


def read_formula(key: str, text: str) -> Formula | Number:
    """Return the value of some arithmetic, or the formula itself if it holds n."""
    tree = _tree(text.strip())
    if tree is None:
        hint = " Write a power as **." if "^" in text else ""
        raise InputError(
            f"{key}: cannot compute {text[:80]}.{hint} A formula has at most {MAX_FORMULA} "
            f"characters, and holds only {ALLOWED}"
        )
    if isinstance(tree, ast.Constant) and isinstance(tree.value, int | float):
        return tree.value
    if any(isinstance(node, ast.Name) and node.id == "n" for node in ast.walk(tree)):
        return Formula("".join(text.split()))
    return evaluate(key, text.strip(), None)


def has_formula(value: Any) -> bool:
    return any(map(has_formula, value)) if isinstance(value, list) else isinstance(value, Formula)


def at_size(key: str, value: Any, n: int) -> Any:
    """Return `value` with each formula in it computed for a problem of size `n`."""
    if isinstance(value, list):
        return [at_size(key, each, n) for each in value]
    return evaluate(key, value, n) if isinstance(value, Formula) else value


def evaluate(key: str, text: str, n: int | None) -> Number:
    try:
        value = _value(_tree(text), n)
    except (ArithmeticError, TypeError, ValueError) as error:
        why = "it is too large" if isinstance(error, OverflowError) else str(error)
        what = f"{key}: cannot compute {text[:80]}" if n is None else "it has no value"
        raise InputError(f"{what} ({why})") from None
    if value == int(value):
        return int(value) if abs(value) < 2**63 else Computed(value)
    # Without its last digits, 0.1*n at n = 3 is the same cell as a typed 0.3.
    return Computed(f"{value:.15g}")


@lru_cache(maxsize=4096)
def _tree(text: str) -> ast.expr | None:
    if len(text) > MAX_FORMULA or not text.isascii() or set(text) & set("#'\"\\"):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # Python remarks on text such as 1if
            tree = ast.parse(text, mode="eval").body
        return tree if _is_allowed(tree) else None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _is_allowed(node: ast.expr) -> bool:
    match node:
        case ast.Constant(value):
            return type(value) in (int, float)
        case ast.Name(name):
            return name == "n"
        case ast.UnaryOp(op, operand):
            return type(op) in _OPERATORS and _is_allowed(operand)
        case ast.BinOp(left, op, right):
            return type(op) in _OPERATORS and _is_allowed(left) and _is_allowed(right)
        case ast.Call(ast.Name(name), arguments, []):
            return name in _FUNCTIONS and all(map(_is_allowed, arguments))
    return False


def _value(node: ast.expr | None, n: int | None) -> Number:
    value: Any = n
    match node:
        case ast.Constant(number):
            value = number
        case ast.UnaryOp(op, operand):
            value = _OPERATORS[type(op)](_value(operand, n))
        case ast.BinOp(left, op, right):
            value = _OPERATORS[type(op)](_value(left, n), _value(right, n))
        case ast.Call(ast.Name(name), arguments):
            value = _FUNCTIONS[name](*(_value(each, n) for each in arguments))
    if not abs(value) < 1e308:
        raise OverflowError
    return value
