"""What the parser has to say about a memo: problems, checks passed and evidence."""

from collections.abc import Iterable
from typing import Literal

from underlier.model.memo import Check, Evidence, Problem, Sentence
from underlier.parser.text.views import Span, Text

Verdict = Literal["boilerplate", "understood", "unknown"]

_MOST = 1000


class Notes:
    def __init__(self, text: Text) -> None:
        self.text = text
        self._problems: dict[tuple[str, str], Problem] = {}
        self._checks: dict[tuple[str, str], Check] = {}
        self._evidence: dict[tuple[str, str, Span], list[str]] = {}
        # The parts of the text that are no sentences, and what each was read as.
        self.parts: list[tuple[Span, str]] = []
        self._sentences: list[Sentence] = []

    def hold(self, code: str, message: str) -> None:
        """Doubt about what is delivered, or when."""
        self._problems[code, message] = Problem(code=code, message=message)

    def warn(self, code: str, message: str) -> None:
        """A flaw that cannot change a price."""
        self._problems.setdefault(
            (code, message), Problem(code=code, message=message, severity="warning")
        )

    def passed(self, code: str, message: str) -> None:
        self._checks[code, message] = Check(code=code, message=message)

    def cite(self, field: str, value: object, span: Span, roots: Iterable[str] = ()) -> None:
        known = self._evidence.setdefault((field, str(value), span), [])
        known += [root for root in roots if root not in known]

    def classify(
        self, span: Span, verdict: Verdict, rule: str | None, *, holds: bool = False
    ) -> None:
        if len(self._sentences) < _MOST * (1 + holds):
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
        """Errors first."""
        return tuple(sorted(self._problems.values(), key=lambda p: p.severity)[:_MOST])

    def checks(self) -> tuple[Check, ...]:
        return tuple(self._checks.values())[:_MOST]

    def sentences(self) -> tuple[Sentence, ...]:
        return tuple(self._sentences)

    def evidence(self) -> tuple[Evidence, ...]:
        found = []
        for (field, value, span), roots in sorted(self._evidence.items(), key=lambda e: e[0][2]):
            start, end = self.text.shown_span(span)
            found.append(
                Evidence(field=field, value=value, start=start, end=end, roots=tuple(roots))
            )
        return tuple(found)
