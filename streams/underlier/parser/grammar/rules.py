"""Small named rules over tokens, each with its examples.

A pattern is a row of these, parted by spaces:

    cash  (  '+'     that word or mark; `share(s)` is `share` or `shares`
    <money>          a token of that kind, or a piece that `piece` has named
    a|b|<date>       one token of those
    !a|b             one token that is none of those
    [ a b | c ]      either row
    ...              up to 40 tokens of one sentence, as few as will do
    x?  x{1,3}       optional; repeated. A further `?` takes as few as will do, `+` gives none back
    ~x   &x          x does not come next; x comes next
    name=x           x, which the match gives by that name
    END              no token is left

Every repeat has a bound, which keeps the time linear in the text.
"""

import re
from collections.abc import Iterable, Iterator
from functools import cache, cached_property

from underlier.parser.grammar.tokens import CODES, LONG_WORDS, SHORT_WORDS, Phrase, code_of
from underlier.patterns import compiled

_SHORT, _LONG = "-".join(SHORT_WORDS), "-".join(LONG_WORDS)
_KINDS = CODES | {
    "number": "inhr",
    "whole": "inh",
    "symbol": f"s{_SHORT}",
    "word": f"sw{_SHORT}{_LONG}",
}
_OTHER_CODES = set(map(chr, range(33, 127))) - {"\\"}
_PIECES: dict[str, str] = {}
_PART = re.compile(
    r"(?:(?P<name>[a-z_]+)=)?(?P<look>[~&](?=.))?(?P<body>.+?)(?P<repeat>\?\??|\{\d*,\d+\}[?+]?)?"
)


def piece(name: str, pattern: str) -> None:
    """Name a pattern, so that later patterns can use it as `<name>`."""
    assert name not in _PIECES and name not in _KINDS, name
    if " " in pattern or pattern.startswith("!"):
        _PIECES[name] = _compile(pattern)
    else:
        _KINDS[name] = choice(pattern)


@cache
def choice(body: str) -> str:
    """The codes of the tokens in `a|b|<date>`."""
    codes = ""
    for each in body.split("|"):
        if each.startswith("<"):
            codes += _KINDS[each[1:-1]]
        elif each == ".":
            codes += r"\." + CODES["stop"]
        elif "(" in each and (optional := re.fullmatch(r"(.+)\((\w+)\)(.*)", each)):
            codes += code_of(optional[1] + optional[3]) + code_of("".join(optional.groups()))
        else:
            codes += re.escape(code_of(each[1] if len(each) == 3 and each[::2] == "''" else each))
    return codes


@cache
def _part(word: str) -> tuple[str, str, str]:
    """How the group of one part of a pattern opens, its body, and its repeat."""
    part = _PART.fullmatch(word)
    assert part, word
    look = {"~": "(?!", "&": "(?=", None: "(?:"}[part["look"]]
    return f"(?P<{part['name']}>" if part["name"] else look, part["body"], part["repeat"] or ""


def _compile(pattern: str) -> str:
    out, opened = "", []
    for word in pattern.split():
        opener, body, repeat = _part(word)
        if body == "[":
            opened.append((len(out), opener))
        elif body == "]":
            at, opener = opened.pop()
            group = f"(?:{out[at:]}){repeat.removesuffix('+')}"
            # Atomic, because Python before 3.11.5 misplaces a possessive repeat of a group.
            group = f"(?>{group})" if repeat.endswith("+") else group
            out = out[:at] + (group if opener == "(?:" else f"{opener}{group})")
        elif body == "|":
            out += "|"
        elif opener == "(?:":
            out += _compile_element(body) + repeat  # Each group costs time to compile.
        else:
            out += f"{opener}{_compile_element(body)}{repeat})"
    return out


@cache
def _compile_element(body: str) -> str:
    if body == "...":
        return f"[^{CODES['stop']}]{{0,40}}?"
    if body == "END":
        return r"\Z"
    if body.startswith("<") and body[1:-1] in _PIECES:
        return f"(?:{_PIECES[body[1:-1]]})"
    codes, wanted = choice(body.removeprefix("!")), not body.startswith("!")
    if _LONG in codes:
        # Every word: the few codes that are left out compile far sooner than the words' ranges.
        others = _OTHER_CODES - set(codes.replace(_SHORT, "").replace(_LONG, ""))
        codes, wanted = re.escape("".join(sorted(others))), not wanted
    return f"[{codes}]" if wanted else f"[^{codes}]"


class Match:
    """Where a rule matched: `whole` is the matched tokens, and `rest` those after them."""

    def __init__(self, rule: "Rule", within: Phrase, regex_match: re.Match[str]) -> None:
        self.rule = rule
        self.whole = Phrase(within.tokens, *regex_match.span())
        self.rest = within.after(self.whole)
        self._regex_match = regex_match

    def __getitem__(self, name: str) -> Phrase:
        """The part of that name. It is empty if the rule has none, or did without it."""
        names = self.rule.part_names
        span = self._regex_match.span(names.index(name) + 1) if name in names else (0, 0)
        return Phrase(self.whole.tokens, *span)

    def parts(self) -> Iterator[tuple[str, Phrase]]:
        """Each named part that took part in the match."""
        for name, span in zip(self.rule.part_names, self._regex_match.regs[1:], strict=True):
            if span[0] >= 0:
                yield name, Phrase(self.whole.tokens, *span)


class Rule:
    """A named pattern over tokens, with examples of what it matches.

    The tests try every example. One may end with `=>` and what it should be read as.
    """

    def __init__(self, name: str, pattern: str, *examples: str) -> None:
        self.name = name
        self.examples = examples
        self._source = _compile(pattern)

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        # On first use, so that a command that reads no memo does not wait for it.
        # Groups go by number, since a pattern may use one name twice.
        return compiled(re.sub(r"\(\?P<\w+>", "(", self._source))

    @cached_property
    def part_names(self) -> list[str]:
        return re.findall(r"\(\?P<(\w+)", self._source)

    def match(self, phrase: Phrase) -> Match | None:
        """The match at the start of the phrase, if there is one."""
        regex_match = self.pattern.match(phrase.tokens.codes, phrase.first, phrase.last)
        return Match(self, phrase, regex_match) if regex_match else None

    def fullmatch(self, phrase: Phrase) -> Match | None:
        regex_match = self.pattern.fullmatch(phrase.tokens.codes, phrase.first, phrase.last)
        return Match(self, phrase, regex_match) if regex_match else None

    def search(self, phrase: Phrase) -> Match | None:
        regex_match = self.pattern.search(phrase.tokens.codes, phrase.first, phrase.last)
        return Match(self, phrase, regex_match) if regex_match else None

    def every(self, phrase: Phrase) -> Iterator[Match]:
        for regex_match in self.pattern.finditer(phrase.tokens.codes, phrase.first, phrase.last):
            yield Match(self, phrase, regex_match)


def first_match(rules: Iterable[Rule], phrase: Phrase) -> Match | None:
    """The first rule that the phrase starts with."""
    codes, first, last = phrase.tokens.codes, phrase.first, phrase.last
    for rule in rules:
        if regex_match := rule.pattern.match(codes, first, last):
            return Match(rule, phrase, regex_match)
    return None


def first_in(rules: Iterable[Rule], phrase: Phrase) -> Match | None:
    """The first rule that is found anywhere in the phrase."""
    return next(filter(None, (rule.search(phrase) for rule in rules)), None)


# The pieces that several files use.
piece("approx", "approximately | approx .? | an estimated")
piece("in_lieu", "in lieu | in-lieu")
piece("cash_in_lieu", "cash -? <in_lieu> | cash-in-lieu | cash-in lieu")
piece("bracket", "( [ !(|) | ( [ !(|) | ( !(|){1,30} ) ]{1,40} ) ]{1,90} )")
piece("receipt", "ads(s)|adr(s)|ads's|adr's")
piece(
    "noun",
    "share(s)|unit(s)|stock|right(s)|warrant(s)|<receipt>|receipt(s)|etf(s)|etn(s)|notes|cvr(s)"
    "|interest(s)|gds(s)|gdr(s)|certificate(s) ~:",
)
# Words that would change what an item means, so no name or description may swallow them.
piece("loaded", "less|or|if|not|per|based|will|is|are|times|note | cash in | to be")
piece("prose", "and|plus|also|for|cash|the|these|all|each|on|x|settlement|pricing")
piece("plain", "~<loaded> ~<prose> <word>")
piece(
    "sort",
    "common|ordinary|preferred|depositary|depository|purchase|subscription | class|series <symbol>",
)
piece("marker", "<small>|a|b|c|d|i|ii|iii .? )")
piece("roots", "<root>|<symbol> [ /|,|and <root>|<symbol> ]{0,20}")
piece("holders", "holder(s)|shareholder(s)|stockholder(s)|unitholder(s)|shareowners|investors")
