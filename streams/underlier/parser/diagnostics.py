"""What the parser has to say about a memo: problems, checks passed and evidence."""

from collections.abc import Iterable
from typing import Literal

from underlier.model.memo import Check, Evidence, Problem, Sentence
from underlier.parser.text.views import MemoText, Span

SentenceClass = Literal["boilerplate", "understood", "unknown"]

_MAX_RECORDED = 1000


class Diagnostics:
    """Collects one memo's problems, passed checks, evidence and sentence classes."""

    def __init__(self, text: MemoText) -> None:
        self.text = text
        self._problems: dict[tuple[str, str], Problem] = {}
        self._checks: dict[tuple[str, str], Check] = {}
        self._evidence: dict[tuple[str, str, Span], list[str]] = {}
        # The parts of the text that are not sentences (formulas), and what each was read as.
        self.read_spans: list[tuple[Span, str]] = []
        self._sentences: list[Sentence] = []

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

    def classify(
        self, span: Span, verdict: SentenceClass, rule: str | None, *, holds: bool = False
    ) -> None:
        """Record a sentence's class, the rule that matched it, and whether it holds the memo."""
        if len(self._sentences) < _MAX_RECORDED * (1 + holds):
            start, end = self.text.shown_span(span)
            self._sentences.append(
                Sentence(start=start, end=end, verdict=verdict, rule=rule, holds=holds)
            )

    def excerpt(self, start: int, length: int = 70) -> str:
        return repr(self.text.quote((start, start + length)))

    @property
    def held(self) -> bool:
        return any(problem.severity == "error" for problem in self._problems.values())

    def problems(self) -> tuple[Problem, ...]:
        """The problems recorded, errors first."""
        return tuple(sorted(self._problems.values(), key=lambda p: p.severity)[:_MAX_RECORDED])

    def checks(self) -> tuple[Check, ...]:
        return tuple(self._checks.values())[:_MAX_RECORDED]

    def sentences(self) -> tuple[Sentence, ...]:
        return tuple(self._sentences)

    def evidence(self) -> tuple[Evidence, ...]:
        evidence = []
        for (field, value, span), roots in sorted(self._evidence.items(), key=lambda e: e[0][2]):
            start, end = self.text.shown_span(span)
            evidence.append(
                Evidence(field=field, value=value, start=start, end=end, roots=tuple(roots))
            )
        return tuple(evidence)
