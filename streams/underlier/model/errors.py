"""Errors that a person can act on."""

from pydantic import ValidationError


class UnderlierError(Exception):
    """A failure whose one-line message names the cause. Commands print it with no traceback."""


class UnknownRoot(UnderlierError):
    """The book has no terms for a root, so a front end may say where to get some."""


class BadRecord(UnderlierError):
    """A record that cannot be used. `code` is stable; the message is for people."""

    def __init__(self, code: str, message: str) -> None:
        # The message may quote the record, whose JSON can hold a lone surrogate. UTF-8 cannot.
        message = message.encode(errors="backslashreplace").decode()
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message

    @classmethod
    def caused_by(cls, error: Exception) -> "BadRecord":
        """The refusal of a record that made our code raise `error`, foreseen or not."""
        if isinstance(error, BadRecord):
            return error
        return cls("bad-record", f"the record could not be handled: {error!r:.300}")


def describe(error: ValidationError) -> str:
    """Pydantic's findings on one line, without the input, which may be large or secret."""
    return "; ".join(
        f"{'.'.join(map(str, fault['loc']))}: ".removeprefix(": ")
        + fault["msg"].removeprefix("Value error, ")
        for fault in error.errors()[:3]
    )
