"""What the parser has to say about a memo: problems, checks passed and evidence."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import Literal

from underlier.model.memo import Check, Evidence, Problem, Sentence
from underlier.parser.text.views import MemoText, Span

SentenceClass = Literal["boilerplate", "understood", "unknown"]

_MAX_RECORDED = 1000
# By the first word of a problem's code.
_PARTS_AT_FAULT = dict.fromkeys(("root", "date", "several"), ("header", "table of terms"))


class Diagnostics:
    """Collects one memo's problems, passed checks, evidence and sentence classes."""

    def __init__(self, text: MemoText) -> None:
        self.text = text
        self._problems: dict[tuple[str, str], Problem] = {}
        self._checks: dict[tuple[str, str], Check] = {}
        self._evidence: dict[tuple[str, str, Span], list[str]] = {}
        # The parts of the text that are not sentences (formulas), and what each was read as.
        self.read_spans: list[tuple[Span, str]] = []
        self._sentences: list[tuple[Span, SentenceClass, str | None]] = []
        # Where each excerpt starts, so that the words which a hold quotes can be marked.
        self._quoted: dict[str, int] = {}

    def hold(self, code: str, message: str) -> None:
        """Record an error, which holds the memo: doubt about what is delivered, or when."""
        self._problems[code, message] = Problem(code=code, message=message)

    def warn(self, code: str, message: str) -> None:
        """Record a warning: a flaw that cannot change a price."""
        self._problems.setdefault(
            (code, message), Problem(code=code, message=message, severity="warning")
        )

    def passed(self, code: str, message: str) -> None:
        """Record a check that the memo passed."""
        self._checks[code, message] = Check(code=code, message=message)

    def cite(self, field: str, value: object, span: Span, roots: Iterable[str] = ()) -> None:
        """Record where in the text a field's value was read, and for which roots."""
        cited_roots = self._evidence.setdefault((field, str(value), span), [])
        cited_roots += [root for root in roots if root not in cited_roots]

    def classify(self, span: Span, verdict: SentenceClass, rule: str | None) -> None:
        """Record a sentence's class, and the template that matched it."""
        self._sentences.append((span, verdict, rule))

    def excerpt(self, start: int, length: int = 70) -> str:
        """Words for a message. If it is that of a hold, their sentence is marked as the cause."""
        words = repr(self.text.quote((start, start + length)))
        self._quoted[words] = start
        return words

    @property
    def held(self) -> bool:
        return any(problem.severity == "error" for problem in self._problems.values())

    def warned(self, code: str) -> bool:
        return any(recorded == code for recorded, _ in self._problems)

    def problems(self) -> tuple[Problem, ...]:
        """The problems recorded, errors first."""
        return tuple(sorted(self._problems.values(), key=lambda p: p.severity)[:_MAX_RECORDED])

    def checks(self) -> tuple[Check, ...]:
        return tuple(self._checks.values())[:_MAX_RECORDED]

    def sentences(self, problems: Iterable[Problem]) -> tuple[Sentence, ...]:
        """Each sentence. A hold marks the one that it quotes, or else the header or the terms."""
        ends, marked = [end for (_, end), _, _ in self._sentences], set()
        for problem in problems:
            if problem.severity == "error":
                starts = [at for words, at in self._quoted.items() if words in problem.message]
                parts = _PARTS_AT_FAULT.get(problem.code.partition("-")[0], ("table of terms",))
                whole = [n for n, (_, _, rule) in enumerate(self._sentences) if rule in parts]
                marked.update([bisect_right(ends, at + 1) for at in starts] or whole or [0])
        marked = {min(n, len(ends) - 1) for n in marked}
        sentences = []
        for n, (span, verdict, rule) in enumerate(self._sentences):
            if n < _MAX_RECORDED or n in marked:
                start, end = self.text.shown_span(span)
                sentences.append(
                    Sentence(start=start, end=end, verdict=verdict, rule=rule, holds=n in marked)
                )
        return tuple(sentences)

    def evidence(self) -> tuple[Evidence, ...]:
        evidence = []
        for (field, value, span), roots in sorted(self._evidence.items(), key=lambda e: e[0][2]):
            start, end = self.text.shown_span(span)
            evidence.append(
                Evidence(field=field, value=value, start=start, end=end, roots=tuple(roots))
            )
        return tuple(evidence)
