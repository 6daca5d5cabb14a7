"""The examples of a page, and the output that it shows for each: see docs/contributing.md."""

import ast
import re
from typing import NamedTuple

NEEDS_BROKER = "<!-- examples: need a broker -->"
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n?", re.M | re.S)
_RUN = ("sh", "python")


class Example(NamedTuple):
    language: str
    code: str
    # Each must fit all that it prints.
    shown: list[str]


def examples(text):
    made, end_of_example = [], None
    for block in _BLOCK.finditer(text):
        language, content = block.groups()
        follows = end_of_example is not None and not text[end_of_example : block.start()].strip()
        end_of_example = block.end() if language in _RUN else None
        if language in _RUN:
            made.append(Example(language, content, _in_comments(content, language)))
        elif follows != (language == "output"):
            raise ValueError(f"`output` is for every block right after an example:\n{content}")
        elif follows:
            made[-1].shown.append(content)
    return made


def _in_comments(code, language):
    if language != "python":
        return []
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)]
    ends = sorted((c.end_lineno, c.end_col_offset) for c in calls if ast.unparse(c.func) == "print")
    lines = code.encode().splitlines()
    comments = [lines[line - 1][column:].decode().partition("# ")[2] for line, column in ends]
    return [" ".join(comment or "..." for comment in comments)] if any(comments) else []


def fits(shown, printed):
    """`...` stands for anything, and white space of any length is alike."""
    pattern = ""
    for word in shown.split():
        within = ".*?".join(map(re.escape, word.split("...")))
        pattern += r"(?:\S+ )*?" if word == "..." else f"{within} "
    return bool(re.fullmatch(pattern, "".join(f"{word} " for word in printed.split())))
