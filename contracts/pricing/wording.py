"""A formula as customers read it: its functions in words and tables, and its working in steps."""

import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from itertools import pairwise

from contracts.pricing.formula import Formula, Node, arguments_of, plain_name
from contracts.pricing.functions import ROUNDINGS, bracket_of
from contracts.pricing.printed import NAME, NUMBER
from heatutility.printing.blocks import Column, Table, row
from heatutility.values.numbers import Exact, counted, german, parse_number, trimmed

SHOWN_PLACES = 7
_ROUNDED = {"runden": "gerundet", "aufrunden": "aufgerundet", "abrunden": "abgerundet"}
_EXTREMES = {"min": ("kleinere", "kleinste"), "max": ("größere", "größte")}
_TABLES = {"stufe": "Betrag der Stufe", "zonen": "Summe der Zonen"}
_ONE_VALUE = re.compile(rf"(?:{NAME}|{NUMBER}…?)")


def shown(value: Exact) -> str:
    """The number in German notation. A fraction that had to be shortened ends in "…"."""
    if not isinstance(value, Fraction):
        return german(value)
    short = trimmed(value, SHOWN_PLACES)
    return german(short) + ("" if short == value else "…")


def rounded_to(places: int | str, how: str = "gerundet") -> str:
    if not str(places).isdecimal():
        return f"auf {places} Stellen {how}"
    if not int(places):
        return f"auf eine ganze Zahl {how}"
    return f"auf {counted(int(places), 'Stelle', 'Stellen')} {how}"


def as_operand(text: str) -> str:
    return text if _ONE_VALUE.fullmatch(text) else f"({text})"


def _function(call: Node) -> str:
    return str(call.children[0])


def _outermost_calls(node: Node) -> Iterator[Node]:
    if node.data == "call":
        yield node
    else:
        for child in arguments_of(node):
            yield from _outermost_calls(child)


def _rewritten(
    formula: Formula, node: Node, call: Callable[[Node], str], name: Callable[[str], str] = str
) -> str:
    """The node's own text, with something else for each call and each name."""
    if node.data == "call":
        return call(node)

    def value(found: re.Match[str]) -> str:
        return german(parse_number(found[0])) if found[0][0].isdigit() else name(found[0])

    def between(start: int, end: int) -> str:
        return re.sub(f"{NAME}|{NUMBER}", value, formula.text[start:end])

    text, position = "", node.meta.start_pos
    for each in _outermost_calls(node):
        text += between(position, each.meta.start_pos) + as_operand(call(each))
        position = each.meta.end_pos
    return text + between(position, node.meta.end_pos)


def _listed(parts: list[str]) -> str:
    return f"{'; '.join(parts[:-1])} und {parts[-1]}"


def _extreme(function: str, parts: list[str]) -> str:
    return f"{_EXTREMES[function][len(parts) > 2]} Wert von {_listed(parts)}"


def in_words(formula: Formula, node: Node | None = None) -> str:
    """Of the whole formula, or of one of its parts. `bracket_tables` complete it."""

    def words(call: Node) -> str:
        function = _function(call)
        parts = [in_words(formula, each) for each in arguments_of(call)]
        if function in ROUNDINGS:
            return f"{parts[0]}, {rounded_to(parts[1], _ROUNDED[function])}"
        if function in _TABLES:
            return f"{_TABLES[function]} für {as_operand(parts[0])} laut Tabelle"
        return f"der {_extreme(function, parts)}"

    return _rewritten(formula, node or formula.tree, words)


def _ranges(limits: list[str]) -> list[str]:
    middle = (f"über {lower} bis {upper}" for lower, upper in pairwise(limits))
    return [f"bis {limits[0]}", *middle, f"über {limits[-1]}"]


def _limits_and_rates(call: Node) -> tuple[list[Node], list[Node]]:
    _, *table = arguments_of(call)
    return table[:-1:2], [*table[1::2], table[-1]]


def has_brackets(formula: Formula) -> bool:
    return any(bracket_tables(formula))


def bracket_tables(formula: Formula, labels: Mapping[str, str] | None = None) -> Iterator[Table]:
    """One for each set of brackets or zones. `labels` say what a name stands for."""
    for call in sorted(formula.tree.find_data("call"), key=lambda each: each.meta.start_pos):
        if _function(call) not in _TABLES:
            continue
        value = in_words(formula, arguments_of(call)[0])
        label = (labels or {}).get(value, value)
        limits, rates = (
            [in_words(formula, each) for each in nodes] for nodes in _limits_and_rates(call)
        )
        is_zoned = _function(call) == "zonen"
        subject = value if label == value else f"{value}: {label}"
        columns = [
            Column(f"{'Zone' if is_zoned else 'Stufe'} für {subject}", 55),
            Column("Satz je Einheit in der Zone" if is_zoned else "Betrag", 45, numeric=True),
        ]
        yield Table(columns, [row(*cells) for cells in zip(_ranges(limits), rates, strict=True)])


class Working:
    """A formula with numbers for its names. `steps` work out its functions, and `text` the rest."""

    def __init__(self, formula: Formula, values: Mapping[str, Exact]) -> None:
        self.formula = formula
        self.values = values
        self.steps: list[str] = []
        self.text = self._text(formula.tree)

    def equation(self, result: Exact) -> str:
        return _equation(self.text, result)

    def _text(self, node: Node) -> str:
        def number(name: str) -> str:
            return as_operand(shown(self.values[plain_name(name)]))

        return _rewritten(self.formula, node, self._call, number)

    def _value(self, node: Node) -> Fraction:
        return self.formula.value_of(node, lambda name: Fraction(self.values[name]))

    def _result(self, node: Node) -> str:
        """As one number, with a step of its own if it takes one."""
        text = self._text(node)
        if _ONE_VALUE.fullmatch(text):
            return text
        self.steps.append(_equation(text, self._value(node)))
        return shown(self._value(node))

    def _call(self, call: Node) -> str:
        function, arguments = _function(call), arguments_of(call)
        if function in _TABLES:
            return self._zones(call) if function == "zonen" else self._bracket(call)
        result = shown(self._value(call))
        if function in ROUNDINGS:
            value, places = arguments
            count = int(self._value(places))
            how, result = rounded_to(count, _ROUNDED[function]), german(self._value(call), count)
            self.steps.append(
                f"{_equation(self._text(value), self._value(value))}, {how}: {result}"
            )
        else:
            parts = list(map(self._result, arguments))
            self.steps.append(f"Der {_extreme(function, parts)} ist {result}")
        return result

    def _bracket(self, call: Node) -> str:
        value = arguments_of(call)[0]
        limits, rates = _limits_and_rates(call)
        number, bounds = self._result(value), _ranges(list(map(self._result, limits)))
        place = bracket_of(self._value(value), list(map(self._value, limits)))
        rate = self._text(rates[place])
        self.steps.append(f"{number} liegt in der Stufe {bounds[place]}; dort gilt {rate}")
        return rate

    def _zones(self, call: Node) -> str:
        argument = arguments_of(call)[0]
        limits, rates = _limits_and_rates(call)
        self._result(argument)
        value, names = self._value(argument), _ranges(list(map(self._result, limits)))
        bounds = pairwise([Fraction(0), *map(self._value, limits), value])
        amounts = []
        for name, (lower, upper), rate in zip(names, bounds, rates, strict=True):
            if (within := min(value, upper) - lower) > 0:
                amounts.append(shown(within * self._value(rate)))
                each = as_operand(self._text(rate))
                self.steps.append(f"Zone {name}: {shown(within)} × {each} = {amounts[-1]}")
        return " + ".join(amounts) or "0"


def _equation(text: str, result: Exact) -> str:
    return text if _ONE_VALUE.fullmatch(text) else f"{text} = {shown(result)}"
