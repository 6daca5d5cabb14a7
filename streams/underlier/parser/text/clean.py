"""Takes out what extractors, editors and mail programs add to a memo."""

import re
import unicodedata

from underlier.parser.text.decode import within_limit
from underlier.parser.text.layout import drop_headers_and_footers, rejoin_labels, restore_spaces
from underlier.patterns import compiled

_CHARACTERS = str.maketrans(
    dict.fromkeys("‐‑‒–—―−\x96\x97", "-")
    | dict.fromkeys("‘’‚′\x91\x92", "'")
    | dict.fromkeys("“”„\x93\x94", '"')
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad", "")
    | dict.fromkeys("\u2028\u2029\x85", "\n")
    | dict.fromkeys("•·\uf0b7\ufffd", " ")
    | {"×": "x"}
)
# UTF-8 punctuation that was once read as Windows-1252.
_MOJIBAKE = {c.encode().decode("cp1252", "ignore"): c for c in "–—‘’“…\xa0”"}

# (What must be in the text for the rule to be worth running, pattern, replacement), in order.
# A pattern starts with its literal, and looks behind afterwards, so that it is scanned for quickly.
_MARKUP = tuple(
    (trigger, compiled(pattern, re.MULTILINE), replacement)
    for trigger, pattern, replacement in (
        (">", r"^(?: ?>)+|(?<= )>+(?= )", ""),
        ("&", r"&nbsp;", " "),
        ("&", r"&amp;", "&"),
        ("<", r"(?i)<br ?/?>|</?(?:li|ol|ul)(?: [^<>]{0,100})?>", "\n"),
        ("<", r"(?i)</?(?:u|b|i|em|strong|sup|span)>", ""),
        ("](", r"!?\[([^\[\]\n]{0,200})\]\([^()\s]{0,500}\)", r"\1"),
        ("://", r"https?://\S+", ""),
        ("$$", r"(?<!\\)\$\$", " "),
        ("$", r"\$(?<!\\\$)(?=\\|[A-Z]+\d ?=)([^$\n]{1,300})\$", r"\1"),
        ("\\", r"\\(?:text|mathrm|textbf|mathbf) ?\{([^{}]{0,200})\}", r"\1"),
        ("\\", r"\\(?:times|cdot)\b", "x"),
        ("\\", r"\\(?:left|right|quad)\b|\\[,; ]", " "),
        ("\\", r"\\([$%&#*_.()+-])", r"\1"),
        ("~~", r"~~[^~]{1,500}~~", ""),
        # Three stars frame a notice; two are bold.
        ("*", r"\*(?:\s?\*){2,}", " *** "),
        ("**", r"(?<!\*)\*\*(?!\*)", ""),
        ("__", r"_{2,}", ""),
        ("`", r"`+", ""),
        ("#", r"#(?<!\S#)#{0,5} (?!\d{4})", ""),
        ("|", r"\|", " "),
        ("---", r":?-{3,}:?", " "),
        ("===", r"={3,}", " "),
        (") ", r"[-*](?<!\S.)\s(?=\d\) )", ""),
    )
)
# Control characters, and the only spaces that NFKC leaves as they are.
_BLANKS = compiled(r"[\x00-\t\v\x0e-\x1f\x7f\u1680\ud800-\udfff]+")


def clean(text: str) -> str:
    """Text whose words are parted by one space, one line break or one blank line."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        for garbled, meant in _MOJIBAKE.items():
            text = text.replace(garbled, meant)
        # One character can normalize to eighteen.
        text = within_limit(unicodedata.normalize("NFKC", text.translate(_CHARACTERS)))
    text = _tidy(drop_headers_and_footers(re.sub("  +", " ", _BLANKS.sub(" ", text))))
    for trigger, pattern, replacement in _MARKUP:
        if trigger in text:
            text = pattern.sub(replacement, text)
    return restore_spaces(rejoin_labels(_tidy(text)))


def _tidy(text: str) -> str:
    lines = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    return re.sub(r"\n\n\n+", "\n\n", lines).strip()
