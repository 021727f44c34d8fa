"""Formulas as contracts print them, evaluated exactly and without `eval`."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache

from lark import Lark, Token, Tree, UnexpectedInput

from contracts.pricing.functions import FUNCTIONS, ROUNDINGS
from heatutility.values.errors import Refused
from heatutility.values.numbers import parse_number

MAX_LENGTH = 2000
MAX_DEPTH = 30
MAX_BITS = 20_000
NAME = r"[A-Za-zÄÖÜäöüß][A-Za-zÄÖÜäöüß0-9_₀]*"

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
NUMBER: /[0-9][0-9.,]*/
NAME: /{NAME}/
%ignore /\s+/
"""
_OPERATORS: dict[str, Callable[[Fraction, Fraction], Fraction]] = {
    sign: function
    for signs, function in (
        ("+", operator.add),
        ("-−–", operator.sub),
        ("*×·", operator.mul),
        ("/÷:", operator.truediv),
    )
    for sign in signs
}

Node = Tree[Token]
Values = Callable[[str], Fraction]


@dataclass(frozen=True)
class Rounding:
    """One rounding that the formula asks for."""

    source: str
    before: Fraction
    after: Fraction


class FormulaError(Refused):
    def __init__(self, text: str, position: int, problem: str) -> None:
        self.position = position
        before = text[max(position - 25, 0) : position]
        after = text[position : position + 25]
        super().__init__(f"{problem} Stelle {position + 1}: „{before}▸{after}“")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", propagate_positions=True)


def plain_name(name: str) -> str:
    return name.replace("₀", "0")


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    tree: Node
    names: tuple[str, ...]

    def evaluate(self, values: Values, roundings: list[Rounding] | None = None) -> Fraction:
        try:
            return self._evaluate(self.tree, values, [] if roundings is None else roundings)
        except ZeroDivisionError:
            raise Refused(f"In der Formel „{self.text}“ wird durch 0 geteilt.") from None

    def with_numbers(self, shown: Mapping[str, str]) -> str:
        return re.sub(NAME, lambda name: shown.get(plain_name(name[0]), name[0]), self.text)

    def require_known(self, known: set[str]) -> None:
        for token in _tokens(self.tree, "name"):
            if plain_name(token) not in known:
                raise _error(self.text, token, f"„{token}“ ist nicht festgelegt.")

    def _evaluate(self, node: Node, values: Values, roundings: list[Rounding]) -> Fraction:
        head = str(node.children[0]) if isinstance(node.children[0], Token) else ""
        parts = [self._evaluate(c, values, roundings) for c in node.children if isinstance(c, Tree)]
        match node.data:
            case "number":
                return _number(head)
            case "percent":
                return _number(head) / 100
            case "name":
                return values(plain_name(head))
            case "signed":
                return _OPERATORS[head](Fraction(0), parts[0])
            case "call":
                result = FUNCTIONS[head].apply(*parts)
                if head in ROUNDINGS:
                    source = self.text[node.meta.start_pos : node.meta.end_pos]
                    roundings.append(Rounding(source, parts[0], result))
                return result
        result = parts[0]
        for sign, part in zip(node.children[1::2], parts[1:], strict=True):
            result = _OPERATORS[str(sign)](result, part)
            if result.numerator.bit_length() + result.denominator.bit_length() > MAX_BITS:
                raise Refused(f"Die Formel „{self.text}“ ergibt zu große Zahlen.")
        return result


@lru_cache(maxsize=4096)
def _number(text: str) -> Fraction:
    return Fraction(parse_number(text))


def _tokens(tree: Node, *kinds: str) -> Iterator[Token]:
    for node in tree.iter_subtrees():
        if node.data in kinds and isinstance(token := node.children[0], Token):
            yield token


def _error(text: str, token: Token, problem: str) -> FormulaError:
    return FormulaError(text, token.start_pos or 0, problem)


def _check_size(text: str) -> None:
    if len(text) > MAX_LENGTH:
        raise FormulaError(text, MAX_LENGTH, f"Die Formel ist länger als {MAX_LENGTH} Zeichen.")
    depth = 0
    for position, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if depth > MAX_DEPTH:
            raise FormulaError(text, position, f"Mehr als {MAX_DEPTH} Klammern ineinander.")


@lru_cache(maxsize=1024)
def parse_formula(text: str) -> Formula:
    text = " ".join(text.split())
    _check_size(text)
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as fault:
        if getattr(getattr(fault, "token", None), "type", "") == "$END":
            problem = "Die Formel endet zu früh: Es fehlt ein Wert oder eine Klammer."
            raise FormulaError(text, len(text), problem) from None
        problem = "Das passt hier nicht. Fehlt ein Rechenzeichen, oder stimmt eine Klammer nicht?"
        raise FormulaError(text, fault.pos_in_stream or 0, problem) from None
    for token in _tokens(tree, "number", "percent"):
        try:
            _number(str(token))
        except ValueError as fault:
            raise _error(text, token, str(fault)) from None
    for call, token in zip(
        (n for n in tree.iter_subtrees() if n.data == "call"),
        _tokens(tree, "call"),
        strict=True,
    ):
        if token not in FUNCTIONS:
            known = ", ".join(FUNCTIONS)
            raise _error(text, token, f"Nach „{token}“ fehlt ein ×. Funktionen sind: {known}.")
        if not FUNCTIONS[token].takes(len(call.children) - 1):
            raise _error(text, token, f"Erwartet wird {FUNCTIONS[token].usage}.")
    return Formula(text, tree, tuple(dict.fromkeys(map(plain_name, _tokens(tree, "name")))))
