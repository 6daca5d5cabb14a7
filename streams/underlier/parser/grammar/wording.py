"""A sentence's wording: its words, less the names, dates and symbols that memos differ in."""

import re
from collections.abc import Collection

from underlier.parser.grammar.words import DATE

_NAME = re.compile(r"\b\d?[A-Z][\w'&.-]*(?:(?:,? | & | of )[A-Z][\w'&.-]*)*")
_SUFFIX = re.compile(r"\b(?:Inc|Corp|Corporation|Company|Co|Ltd|Limited|LLC|L\.P|Group|Holdings)\b")
# OCC gives capitals to its defined terms, and a writer to what matters most. Neither is a name.
NO_NAME = re.compile(
    r"(?i)\b(?:the|this|an?|each|all|not?|never|nobody|only|void|cash|stock|shares?|units?|rights?|cvrs?"
    r"|warrants?|common|preferred|dividends?|merger|options?|futures|calls?|puts?|occ|dollars?"
    r"|canadian|euros?|pounds|yen|"
    r"one|two|three|four|five|ten|is|are|will|\w{3,}ed(?<!limited)(?<!united))\b"
)


def wording_of(sentence: str, symbols: Collection[str], company: str) -> str:
    """The sentence in small letters, with `<date>` and `<name>`. Its figures stay."""

    def without_names(match: re.Match[str]) -> str:
        first = match[0].split()[0].strip(",.")
        is_known = first in symbols or first.upper() in company.split() or _SUFFIX.search(match[0])
        # Where every word has a capital, or the sentence starts, one proves nothing.
        doubtful = not is_known and not match.start() and first.istitle()
        return " ".join(
            word
            if word.strip(",.") not in symbols
            and (not has_small_words or NO_NAME.match(word) or (doubtful and not at))
            else "<name>"
            for at, word in enumerate(match[0].split())
        )

    has_small_words = bool(re.search(r"\b[a-z]{2}", sentence))
    undated = re.sub(DATE.pattern, "<date>", sentence, flags=re.IGNORECASE)
    words = " ".join(re.findall(r"<\w+>|[$%]|\w+(?:\.\d+)?", _NAME.sub(without_names, undated)))
    return re.sub(r"<name>(?: <name>)+", "<name>", words.lower())
