"""Formulas as contracts print them, evaluated exactly and without `eval`."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from contracts.pricing.functions import FUNCTIONS, ROUNDINGS, bracket_of
from contracts.pricing.printed import NAME, NUMBER, spelled_out
from heatutility.values.errors import Refused
from heatutility.values.numbers import parse_number

MAX_LENGTH = 2000
MAX_DEPTH = 30
MAX_BITS = 20_000
_NAME_THE_BASE = " Ist es der Basiswert eines Index, nennen Sie es dort unter „basisname“."
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")

_GRAMMAR = rf"""
?start: sum
?sum: product (ADD product)*
?product: signed (MULTIPLY signed)*
?signed: atom | ADD atom
?atom: NUMBER -> number
     | NUMBER "%" -> percent
     | NAME -> name
     | NAME "(" sum (";" sum)* ")" -> call
     | "(" sum ")" | "[" sum "]" | "{{" sum "}}"
ADD: /[+\-−–]/
MULTIPLY: /[*×·\/÷:]/
NUMBER: /{NUMBER}/
NAME: /{NAME}/
%ignore /\s+/
"""
_OPERATORS: dict[str, Callable[[Fraction, Fraction], Fraction]] = {
    "+": operator.add,
    **dict.fromkeys("-−–", operator.sub),
    **dict.fromkeys("*×·", operator.mul),
    **dict.fromkeys("/÷:", operator.truediv),
}

Node = Tree[Token]
Values = Callable[[str], Fraction]


@dataclass(frozen=True)
class Rounding:
    """One rounding that the formula asks for."""

    source: str
    before: Fraction
    after: Fraction


Steps = list[Rounding]


class FormulaError(Refused):
    def __init__(self, text: str, position: int, problem: str) -> None:
        self.position = position
        before = text[max(position - 25, 0) : position]
        after = text[position : position + 25]
        super().__init__(f"{problem} Stelle {position + 1}: „{before}▸{after}“")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", propagate_positions=True)


def is_ambiguous(number: str) -> bool:
    return bool(_THOUSANDS_OR_DECIMALS.fullmatch(number))


def plain_name(name: str) -> str:
    return name.translate(_SUBSCRIPTS)


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    tree: Node
    names: tuple[str, ...]

    def evaluate(self, values: Values, roundings: Steps | None = None) -> Fraction:
        """The exact result. Each rounding on the way is appended to `roundings`."""
        try:
            return self._evaluate(self.tree, values, [] if roundings is None else roundings)
        except ZeroDivisionError:
            raise Refused(f"In der Formel „{self.text}“ wird durch 0 geteilt.") from None

    def value_of(self, part: Node, values: Values) -> Fraction:
        return self._evaluate(part, values, [])

    def with_numbers(self, shown: Mapping[str, str]) -> str:
        """The formula's text with these numbers in place of their names."""

        def number_for(match: re.Match[str]) -> str:
            name = match.group()
            return shown.get(plain_name(name), name)

        return re.sub(NAME, number_for, self.text)

    @property
    def sure_names(self) -> set[str]:
        """Those that are needed whichever bracket a `stufe` chooses."""
        return set(_sure_names(self.tree))

    @property
    def is_single_value(self) -> bool:
        """One name or number, perhaps with a sign."""
        return sum(1 for _ in _tokens(self.tree, "name", "number", "percent", "call")) == 1

    @property
    def ambiguous_numbers(self) -> list[str]:
        """Those such as 6.131, which is read as 6131 but may be meant as 6,131."""
        numbers = map(str, _tokens(self.tree, "number", "percent"))
        return [number for number in numbers if is_ambiguous(number)]

    def require_known(self, known: set[str]) -> None:
        for token in _tokens(self.tree, "name"):
            if plain_name(token) not in known:
                advice = _NAME_THE_BASE if plain_name(token).endswith("0") else ""
                raise _error(self.text, token, f"„{token}“ ist nicht festgelegt.{advice}")

    def _evaluate(self, node: Node, values: Values, roundings: Steps) -> Fraction:
        first = node.children[0]
        token = str(first) if isinstance(first, Token) else ""
        if _is_call(node, "stufe"):
            return self._chosen_rate(node, values, roundings)
        operands = [
            self._evaluate(child, values, roundings)
            for child in node.children
            if isinstance(child, Tree)
        ]
        match node.data:
            case "number":
                return _number(token)
            case "percent":
                return _number(token) / 100
            case "name":
                return values(plain_name(token))
            case "signed":
                return _OPERATORS[token](Fraction(0), operands[0])
            case "call":
                result = FUNCTIONS[token].apply(*operands)
                if token in ROUNDINGS:
                    source = self.text[node.meta.start_pos : node.meta.end_pos]
                    roundings.append(Rounding(source, before=operands[0], after=result))
                return result
        # A sum or a product: operands and signs alternate.
        signs = node.children[1::2]
        result = operands[0]
        for sign, operand in zip(signs, operands[1:], strict=True):
            result = _OPERATORS[str(sign)](result, operand)
            if result.numerator.bit_length() + result.denominator.bit_length() > MAX_BITS:
                raise Refused(f"Die Formel „{self.text}“ ergibt zu große Zahlen.")
        return result

    def _chosen_rate(self, call: Node, values: Values, roundings: Steps) -> Fraction:
        """The other rates are not worked out, so a parameter in them need not be agreed."""
        arguments = arguments_of(call)
        value, *limits = (self._evaluate(each, values, roundings) for each in _deciding(call))
        rates = [*arguments[2::2], arguments[-1]]
        return self._evaluate(rates[bracket_of(value, limits)], values, roundings)


def _is_call(node: Node, name: str) -> bool:
    return node.data == "call" and node.children[0] == name


def arguments_of(node: Node) -> list[Node]:
    return [child for child in node.children if isinstance(child, Tree)]


def _deciding(call: Node) -> list[Node]:
    """The value and the limits of a `stufe`."""
    value, *table = arguments_of(call)
    return [value, *table[:-1:2]]


def _sure_names(node: Node) -> Iterator[str]:
    if node.data == "name":
        yield plain_name(str(node.children[0]))
    for child in _deciding(node) if _is_call(node, "stufe") else arguments_of(node):
        yield from _sure_names(child)


@lru_cache(maxsize=4096)
def _number(text: str) -> Fraction:
    return Fraction(parse_number(text))


def _tokens(tree: Node, *kinds: str) -> Iterator[Token]:
    """The first token of each node of these kinds."""
    for node in tree.iter_subtrees():
        first = node.children[0]
        if node.data in kinds and isinstance(first, Token):
            yield first


def _error(text: str, token: Token, problem: str) -> FormulaError:
    return FormulaError(text, token.start_pos or 0, problem)


def _check_size(text: str) -> None:
    if len(text) > MAX_LENGTH:
        raise FormulaError(text, MAX_LENGTH, f"Die Formel ist länger als {MAX_LENGTH} Zeichen.")
    depth = 0
    for position, character in enumerate(text):
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth -= 1
        if depth > MAX_DEPTH:
            raise FormulaError(text, position, f"Mehr als {MAX_DEPTH} Klammern ineinander.")


@lru_cache(maxsize=1024)
def parse_formula(text: str) -> Formula:
    """Raises a `FormulaError` that points at the fault. Names are left to `require_known`."""
    text = " ".join(text.split())
    _check_size(text)
    text = spelled_out(text)
    tree = _parse_tree(text)
    _check_numbers(text, tree)
    _check_calls(text, tree)
    names = dict.fromkeys(plain_name(token) for token in _tokens(tree, "name"))
    return Formula(text, tree, tuple(names))


def _parse_tree(text: str) -> Node:
    try:
        return _parser().parse(text)
    except UnexpectedInput as fault:
        if isinstance(fault, UnexpectedToken) and fault.token.type == "$END":
            problem = "Die Formel endet zu früh: Es fehlt ein Wert oder eine Klammer."
            raise FormulaError(text, len(text), problem) from None
        problem = "Das passt hier nicht. Fehlt ein × oder +, oder stimmt eine Klammer nicht?"
        raise FormulaError(text, fault.pos_in_stream or 0, problem) from None


def _check_numbers(text: str, tree: Node) -> None:
    for token in _tokens(tree, "number", "percent"):
        try:
            _number(str(token))
        except ValueError as fault:
            raise _error(text, token, str(fault)) from None


def _check_calls(text: str, tree: Node) -> None:
    calls = (node for node in tree.iter_subtrees() if node.data == "call")
    for call, name in zip(calls, _tokens(tree, "call"), strict=True):
        if name not in FUNCTIONS:
            known = ", ".join(FUNCTIONS)
            raise _error(text, name, f"Nach „{name}“ fehlt ein ×. Funktionen sind: {known}.")
        arguments = call.children[1:]
        if not FUNCTIONS[name].takes(len(arguments)):
            raise _error(text, name, f"Erwartet wird {FUNCTIONS[name].usage}.")
