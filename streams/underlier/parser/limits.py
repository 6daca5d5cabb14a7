"""What the parser refuses outright."""

MAX_BYTES = 10_000_000
MAX_PAGES = 200
MAX_TEXT = 1_000_000
# Labels, roots or formulas in one memo. Real memos have a few dozen, and each is compared with
# the others, so a cap keeps the time linear in the text.
MAX_PARTS = 300


class Refused(Exception):
    """Input that the parser rejects, with the problem's code and message."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message
