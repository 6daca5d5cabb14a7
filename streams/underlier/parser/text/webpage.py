"""The text of a saved web page."""

import html
import re

# One pass with no nesting: the standard library's parser takes quadratic time on unclosed tags.
_TAG = re.compile(r"<!--|-->|<(/?)([a-zA-Z!?][a-zA-Z0-9:]{0,20})(?![\w@.])[^<>]*>")
_HIDDEN = {"script", "style", "title", "noscript", "template", "nav", "del", "s", "strike"}
_INLINE = {"a", "b", "i", "u", "em", "strong", "span", "font", "mark", "small", "ins", "wbr"}


def page_text(page: str) -> str:
    parts: list[str] = []
    hidden_until = ""
    item: int | None = None
    position = 0
    for tag in _TAG.finditer(page):
        if not hidden_until:
            parts.append(page[position : tag.start()])
        position = tag.end()
        name = (tag[1] + tag[2]).lower() if tag[2] else tag[0]
        if hidden_until:
            hidden_until = "" if name == hidden_until else hidden_until
        elif name == "<!--" or name in _HIDDEN:
            hidden_until = "-->" if name == "<!--" else f"/{name}"
        elif name in ("ol", "/ol"):
            item = 0 if name == "ol" else None
        elif name == "li" and item is not None:
            item += 1
            parts.append(f"\n{item}) ")
        elif name.lstrip("/") not in _INLINE:
            parts.append(" " if name.lstrip("/") in ("td", "th") else "\n")
    if not hidden_until:
        parts.append(page[position:])
    # Python refuses to convert a character reference of thousands of digits.
    return html.unescape(re.sub(r"&#\d{9,}", " ", "".join(parts)))
