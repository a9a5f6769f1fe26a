"""This module works out the values of a model's parameters and expressions."""

import math
import operator
import statistics
from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

from quaysim.base.errors import listing, quoted
from quaysim.reading.xml import Element
from quaysim.risk.trees.openpsa import distributions
from quaysim.risk.trees.openpsa.definitions import Namespace, Scope
from quaysim.risk.trees.openpsa.elements import body, childless, error, expect, literal, truth
from quaysim.risk.trees.tree import in_dependency_order

_Function = Callable[..., float]


def _remainder(number: float, divisor: float) -> float:
    if number % 1 or divisor % 1:  # SCRAM would drop the fractions. The format is silent.
        raise distributions.OutOfRange("whole numbers")
    return math.fmod(number, divisor)


#: SCRAM ignores units, so a rate in years or FIT would meet a time in hours unconverted.
_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")
_IN_MATH = (
    *("acos", "asin", "atan", "cos", "cosh", "sin", "sinh", "tan", "tanh"),
    *("exp", "log", "log10", "sqrt", "ceil", "floor"),
)
_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
#: These functions are listed by tag and by number of arguments.
_FUNCTIONS: dict[str, dict[int, _Function]] = {
    **distributions.DISTRIBUTIONS,
    **{tag: {1: getattr(math, tag)} for tag in _IN_MATH},
    **{tag: {2: getattr(operator, name)} for tag, name in _COMPARISONS.items()},
    "pi": {0: lambda: math.pi},
    "neg": {1: operator.neg},
    "abs": {1: abs},
    "not": {1: operator.not_},
    "mod": {2: _remainder},
    "pow": {2: math.pow},
}
#: These functions take one argument or more.
_FOLDS: dict[str, _Function] = {
    "add": lambda *terms: reduce(operator.add, terms),
    "sub": lambda *terms: reduce(operator.sub, terms),
    "mul": lambda *factors: reduce(operator.mul, factors),
    "div": lambda *factors: reduce(operator.truediv, factors),
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "mean": lambda *values: statistics.fmean(values),
    "and": lambda *values: all(values),
    "or": lambda *values: any(values),
}
_LEAVES = ("float", "int", "bool", "parameter", "system-mission-time")
_TAGS = (*_LEAVES, "histogram", "ite", "switch", *_FUNCTIONS, *_FOLDS)


class Expressions:
    """This evaluates every parameter once, and then any expression that uses them."""

    def __init__(self, parameters: Namespace, mission_hours: float) -> None:
        self.parameters, self.mission_hours = parameters, mission_hours
        self.values: dict[str, float] = {}
        self.used: set[str] = set()
        self.uses_time = False
        #: This says how the first histogram was read, if there is one.
        self.remark = ""
        defined = parameters.by_name
        needs = {name: list(self._needs(body(d.element), d.scope)) for name, d in defined.items()}
        locations = {name: definition.element.place for name, definition in defined.items()}
        for name in in_dependency_order(needs, locations, "parameters"):
            _check_unit(defined[name].element)
            self.values[name] = self.number(body(defined[name].element), defined[name].scope)

    def _needs(self, expression: Element, scope: Scope) -> Iterator[str]:
        """Yield the parameters that an expression refers to."""
        if expression.tag == "parameter":
            yield self.parameters.resolve(expression, scope)
        for child in expression.children:
            yield from self._needs(child, scope)

    def number(self, expression: Element, scope: Scope) -> float:
        """Return the value of an expression. True counts as 1, and false as 0."""
        _check_unit(expect(expression, _TAGS))
        if expression.tag in _LEAVES:
            return self._leaf_value(childless(expression), scope)
        if expression.tag in ("ite", "switch"):
            return self.number(self._chosen(expression, scope), scope)
        if expression.tag == "histogram":
            return self._histogram(expression, scope)
        arguments = [self.number(child, scope) for child in expression.children]
        function = _FUNCTIONS.get(expression.tag, {}).get(len(arguments))
        function = function or (_FOLDS.get(expression.tag) if arguments else None)
        if function is None:
            raise error(expression, f"<{expression.tag}> cannot take {len(arguments)} arguments")
        return _apply(expression, function, arguments)

    def _leaf_value(self, expression: Element, scope: Scope) -> float:
        if expression.tag == "system-mission-time":
            self.uses_time = True
            return self.mission_hours
        if expression.tag == "parameter":
            self.used.add(name := self.parameters.resolve(expression, scope))
            return self.values[name]
        return float(
            truth(expression) if expression.tag == "bool" else literal(expression, "value")
        )

    def _chosen(self, choice: Element, scope: Scope) -> Element:
        """Return the branch of the first condition that holds, or else the last branch."""
        parts = choice.children
        cases = [expect(c, ["case"]).children for c in parts[:-1]] if choice.tag == "switch" else []
        cases += [parts[:-1]] if choice.tag == "ite" else []
        if not parts or any(len(case) != 2 for case in cases):
            raise error(choice, "expected conditions that each have a value, and then a last value")
        return next((value for holds, value in cases if self.number(holds, scope)), parts[-1])

    def _histogram(self, histogram: Element, scope: Scope) -> float:
        bins = [expect(element, ["bin"]).children for element in histogram.children[1:]]
        if not bins or any(len(parts) != 2 for parts in bins):
            raise error(
                histogram, "expected a lower bound, then bins of an upper bound and a weight"
            )
        parts = [histogram.children[0], *(part for parts in bins for part in parts)]
        numbers = [self.number(part, scope) for part in parts]
        mean = _apply(histogram, distributions.histogram, numbers)
        with np.errstate(all="ignore"):
            standard_mean = distributions.histogram_by_the_standard(numbers)
        self.remark = self.remark or (
            f"{histogram.place}: histograms are read as SCRAM reads them, with a bin's second "
            f"number as its weight, so this one is {mean:.6g}; the Open-PSA text takes that "
            f"number for the bin's value, and gives {standard_mean:.6g}"
        )
        return mean


def _apply(element: Element, function: _Function, numbers: list[float]) -> float:
    """Return the function's value, or raise an error if it has no finite one."""
    hint = ""
    try:
        with np.errstate(all="ignore"):
            if math.isfinite(value := float(function(*numbers))):
                return value
    except distributions.OutOfRange as expected:
        hint = f"; expected {expected}"
    except (ArithmeticError, ValueError):
        pass
    raise error(element, f"<{element.tag}> has no value for {listing(numbers)}{hint}")


def _check_unit(element: Element) -> None:
    if (unit := element.attributes.get("unit", "hours")) not in _UNITS:
        raise error(
            element, f"the unit {quoted(unit)} is not supported; expected {listing(_UNITS)}"
        )
