"""Arithmetic over a log's fields, such as `degrees(ATTITUDE.roll)` or `hypot(XKF1[0].VN, XKF1[0].VE)`.

Python parses the text, and nothing of it is ever run: the tree is walked here, and only what is listed is allowed.
"""

import ast
import difflib
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from gcs.analysis.flight import curves
from gcs.analysis.flight.curves import Curve
from gcs.analysis.flight.log import FlightLog
from gcs.analysis.flight.signals import wrapped
from gcs.errors import InputError
from gcs.logs.tables import Array, Table
from gcs.text import quoted

MAX_LENGTH, MAX_DEPTH = 500, 40

Value = Curve | float

_CONSTANTS = {"pi": np.pi, "e": np.e, "g": 9.80665, "nan": np.nan}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Mod: np.mod,
    ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive, ast.Lt: np.less, ast.LtE: np.less_equal,
    ast.Gt: np.greater, ast.GtE: np.greater_equal, ast.Eq: np.equal, ast.NotEq: np.not_equal,
    ast.And: np.logical_and, ast.Or: np.logical_or, ast.Not: np.logical_not,
}  # fmt: skip
_SAME = "="  # the unit of the arguments, if they agree
# The function, the least and the most arguments, and the unit.
_POINTWISE: dict[str, tuple[Callable[..., Any], int, int, str]] = {
    **{name: (getattr(np, name), 1, 1, "") for name in ("sin", "cos", "tan", "sqrt", "exp", "log", "log10", "sign")},
    **{name: (getattr(np, name), 1, 1, _SAME) for name in ("abs", "floor", "ceil", "round")},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1, 1, "rad") for name in ("sin", "cos", "tan")},
    "atan2": (np.arctan2, 2, 2, "rad"),
    "degrees": (np.degrees, 1, 1, "deg"),
    "radians": (np.radians, 1, 1, "rad"),
    "wrap": (wrapped, 1, 1, "rad"),
    "wrap180": (lambda angle: (angle + 180) % 360 - 180, 1, 1, "deg"),
    "hypot": (lambda *sides: np.sqrt(sum(np.square(side) for side in sides)), 2, 8, _SAME),
    "min": (lambda *values: np.min(np.broadcast_arrays(*values), axis=0), 2, 8, _SAME),
    "max": (lambda *values: np.max(np.broadcast_arrays(*values), axis=0), 2, 8, _SAME),
    "where": (lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test, yes, no)), 3, 3, ""),
    "bit": (lambda flags, place: np.floor(flags / np.exp2(place)) % 2, 2, 2, ""),
}
_OVER_TIME: dict[str, tuple[Callable[..., Curve], int]] = {
    "derivative": (curves.derivative, 1),
    "integral": (curves.integral, 1),
    "lowpass": (curves.low_pass, 2),
}
FUNCTIONS = sorted([*_POINTWISE, *_OVER_TIME])
_KEEP_UNIT = (ast.Add, ast.Sub, ast.USub, ast.UAdd)


class ExpressionError(InputError):
    def __init__(self, text: str, column: int, cause: str) -> None:
        super().__init__(f"{quoted(text)}: column {column}: {cause}")
        self.column, self.cause = column, cause
        """The column counts from 1."""


def evaluate(log: FlightLog, text: str) -> Curve:
    """The result has the times of the operand with the most samples. The others are interpolated to those."""
    if found := find_field(log, text):
        table, name = found
        if not table.is_text(name):
            return field_curve(table, name)
    if len(text) > MAX_LENGTH:
        raise ExpressionError(text, MAX_LENGTH + 1, f"longer than the limit of {MAX_LENGTH} characters")
    source = "".join(character if character.isprintable() else " " for character in text)
    walker = _Walker(log, text, source.strip(), len(source) - len(source.lstrip()))
    with np.errstate(all="ignore"):
        result = walker.value(walker.parse(), 0)
    return result if isinstance(result, Curve) else Curve(np.array([0.0, log.duration]), np.full(2, result))


def find_field(log: FlightLog, text: str) -> tuple[Table, str] | None:
    """For a text that names one field and no more, as `f"{table.key}.{field}"` does."""
    key, _, name = text.strip().partition(".")
    table = log.table(key.replace(" ", ""))
    return (table, name) if table and name in table else None


def field_curve(table: Table, name: str) -> Curve:
    with np.errstate(invalid="ignore"):
        return Curve(table.time, table[name].astype(float, copy=False), table.unit(name))


def suggestion(wrong: str, names: Iterable[str]) -> str:
    spellings = {name.lower(): name for name in names}
    close = difflib.get_close_matches(wrong.lower(), spellings, 1)
    return f"; did you mean {spellings[close[0]]}?" if close else ""


class _Walker:
    def __init__(self, log: FlightLog, text: str, source: str, indent: int) -> None:
        self._log, self._text, self._source, self._indent = log, text, source, indent

    def parse(self) -> ast.expr:
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(self._source, mode="eval").body
        except SyntaxError as error:
            column = self._indent + (error.offset or len(self._source) + 1)
            raise ExpressionError(self._text, column, error.msg if self._source else "it is empty") from None
        except (RecursionError, MemoryError):
            raise ExpressionError(self._text, 1, f"nested deeper than the limit of {MAX_DEPTH}") from None

    def value(self, node: ast.expr, depth: int) -> Value:
        if depth > MAX_DEPTH:
            raise self._error(node, f"nested deeper than the limit of {MAX_DEPTH}")
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(str(number + 0))  # a vast whole number becomes infinity
            case ast.Name(id=name) if name in _CONSTANTS:
                return _CONSTANTS[name]
            case ast.Name() | ast.Attribute() | ast.Subscript():
                return self._field(node)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(node, name, depth)
            case ast.BinOp(left=left, op=operator, right=right):
                return self._operate(node, operator, [left, right], depth)
            case ast.Compare(left=left, ops=[comparison], comparators=[right]):
                return self._operate(node, comparison, [left, right], depth)
            case ast.UnaryOp(op=sign, operand=operand):
                return self._operate(node, sign, [operand], depth)
            case ast.BoolOp(op=logic, values=operands):
                return self._operate(node, logic, operands, depth)
        raise self._error(node, "only fields, numbers, arithmetic and the listed functions are allowed")

    def _operate(self, node: ast.expr, operator: ast.AST, operands: list[ast.expr], depth: int) -> Value:
        if (function := _OPERATORS.get(type(operator))) is None:
            hint = "; a power is written **" if isinstance(operator, ast.BitXor) else ""
            raise self._error(node, f"this operator is not allowed{hint}")
        unit, result = _SAME if isinstance(operator, _KEEP_UNIT) else "", self.value(operands[0], depth + 1)
        for operand in operands[1:]:
            result = _apply(function, [result, self.value(operand, depth + 1)], unit)
        return result if len(operands) > 1 else _apply(function, [result], unit)

    def _call(self, node: ast.Call, name: str, depth: int) -> Value:
        if name not in FUNCTIONS:
            raise self._error(node, f"there is no function {name}{suggestion(name, FUNCTIONS)}")
        least, most = _POINTWISE[name][1:3] if name in _POINTWISE else (_OVER_TIME[name][1],) * 2
        if not least <= len(node.args) <= most:
            count = f"{least} to {most} arguments" if least < most else f"{least} argument{'s' * (least > 1)}"
            raise self._error(node, f"{name} takes {count}")
        arguments = [self.value(argument, depth + 1) for argument in node.args]
        if name in _POINTWISE:
            return _apply(_POINTWISE[name][0], arguments, _POINTWISE[name][3])
        if not isinstance(arguments[0], Curve) or any(isinstance(other, Curve) for other in arguments[1:]):
            raise self._error(node, f"{name} takes a field{', then a frequency in Hz' * (least > 1)}")
        try:
            return _OVER_TIME[name][0](*arguments)
        except InputError as error:
            raise self._error(node.args[-1], str(error)) from None

    def _field(self, node: ast.expr) -> Curve:
        spelled = "".join((ast.get_source_segment(self._source, node) or "").split())
        key, _, name = spelled.partition(".")
        if not (table := self._log.table(key)):
            hint = suggestion(key, (table.key for table in self._log.tables))
            raise self._error(node, f"the log has no message {quoted(key)}{hint}")
        if name not in table:
            cause = f"{key} has no field {quoted(name)}" if name else f"{key} is a message; name one of its fields"
            raise self._error(node, cause + suggestion(name, table.fields))
        if table.is_text(name):
            raise self._error(node, f"{spelled} is text")
        return field_curve(table, name)

    def _error(self, node: ast.expr, cause: str) -> ExpressionError:
        before = self._source.encode()[: node.col_offset].decode(errors="ignore")  # the parser counts bytes
        return ExpressionError(self._text, self._indent + len(before) + 1, cause)


def _apply(function: Callable[..., Any], arguments: list[Value], unit: str) -> Value:
    if not (varying := [argument for argument in arguments if isinstance(argument, Curve)]):
        return float(function(*np.array(arguments, float)))
    time = max((curve.time for curve in varying), key=len)
    values = function(*(_resampled(value, time) if isinstance(value, Curve) else value for value in arguments))
    if unit == _SAME:
        unit = varying[0].unit if len({curve.unit for curve in varying}) == 1 else ""
    return Curve(time, np.asarray(values, float), unit)


def _resampled(curve: Curve, time: Array) -> Array:
    """Nothing is known before a message's first sample. After its last, that one stands."""
    if curve.time is time:
        return curve.values
    return np.interp(time, curve.time, curve.values, left=np.nan) if len(curve.time) else np.full(len(time), np.nan)
