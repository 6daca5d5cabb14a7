"""The working that a memo shows for an amount: "($12.00 + $0.50 dividend) x 100"."""

from decimal import Decimal
from math import prod

from underlier.parser.grammar.words import number, regex

_TOKEN = regex(r"<NUM>|[+*()\[\]]|(?<![A-Z])(?:-|(?:X|TIMES|PLUS|LESS|MINUS)(?![A-Z]))")
_SIGNS = {"X": "*", "TIMES": "*", "PLUS": "+", "LESS": "-", "MINUS": "-", "[": "(", "]": ")"}


def evaluate(working: str) -> list[Decimal]:
    """What the working comes to, words aside. Empty if it is not a sum.

    OCC writes both "$30 x 25 + $4" and "$12 + $1 x 100", so there are two readings: by the usual
    precedence, and from left to right.
    """
    tokens = [_SIGNS.get(token, token) for token in _TOKEN.findall(working)]
    while tokens and tokens[-1] in "+-":
        tokens.pop()  # "less fees"
    if sum(token[-1].isdigit() for token in tokens) < 2:
        return []
    try:
        return [
            _group([")", *reversed(tokens)], by_precedence, outer=True)
            for by_precedence in (True, False)
        ]
    except (IndexError, ValueError):
        return []


def _group(stack: list[str], by_precedence: bool, *, outer: bool = False) -> Decimal:
    """Evaluate tokens off the stack up to a closing bracket."""
    terms = [[_operand(stack, by_precedence)]]
    while (sign := stack.pop()) != ")":
        if sign not in "+-*":
            raise ValueError(sign)
        value = _operand(stack, by_precedence)
        if sign != "*":
            terms.append([value if sign == "+" else -value])
        elif by_precedence:
            terms[-1].append(value)
        else:
            terms = [[_total(terms), value]]
    if outer and stack:
        raise ValueError(stack)
    return _total(terms)


def _operand(stack: list[str], by_precedence: bool) -> Decimal:
    token = stack.pop()
    if token == "(":
        return _group(stack, by_precedence)
    if not token[-1].isdigit():
        raise ValueError(token)
    return number(token)


def _total(terms: list[list[Decimal]]) -> Decimal:
    return sum((prod(factors, start=Decimal(1)) for factors in terms), Decimal(0))
