"""One memo in the forms that extractors, editors and mail programs give it."""

import html
import io
import re
import textwrap

import orjson
from reportlab.lib.pagesizes import letter
from reportlab.lib.styles import getSampleStyleSheet
from reportlab.platypus import Paragraph, SimpleDocTemplate, Table

MAIL = (
    "From: desk@example.com\nTo: risk@example.com\nDate: Mon, 3 Mar 2025 09:00:00 -0500\n"
    "Subject: Fwd: contract adjustment #12345\n\nPlease load this one.\n\n"
)


def as_html(text):
    body = "".join(f"<p>{html.escape(line)}</p>" for line in text.splitlines())
    return f"<html><head><title>Memo</title><script>var a = '1) 5';</script></head>{body}</html>"


def wrapped(text, width):
    return textwrap.fill(" ".join(text.split()), width, break_on_hyphens=False)


FORMS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian with no mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252", "replace"),
    "utf-8 read as windows-1252": lambda text: text.encode().decode("cp1252", "ignore"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "capitals": lambda text: text.upper().replace("\\TEXT", "\\text"),
    "lower case": str.lower,
    "one line": lambda text: " ".join(text.split()),
    "narrow": lambda text: wrapped(text, 37),
    "double spaced": lambda text: text.replace("\n", "\n\n"),
    "padded": lambda text: text.replace(" ", "  \t"),
    "non-breaking spaces": lambda text: text.replace(" ", "\xa0"),
    "dashes and quotes": lambda text: text.replace(" - ", " — ").replace("'", "’"),
    "quoted": lambda text: textwrap.indent(text, "> "),
    "forwarded": lambda text: MAIL + text,
    "web page": as_html,
    "envelope": lambda text: orjson.dumps({"text": text}),
}

_ROW = re.compile(r"([A-Za-z ]{4,30}:) (.+)")


def as_pdf(text, page_height=letter[1], number=None):
    """Typeset as OCC does: rows of the terms in two columns, with a header and footer a page."""
    style = getSampleStyleSheet()["Normal"]
    story = []
    for line in filter(None, map(str.strip, text.splitlines())):
        row = _ROW.fullmatch(line)
        cells = [Paragraph(html.escape(part), style) for part in (row.groups() if row else [line])]
        story.append(Table([cells], colWidths=[110, 350]) if row else cells[0])

    def first_page(canvas, document):
        canvas.drawString(300, 20, str(document.page))

    def later_page(canvas, document):
        canvas.drawString(72, page_height - 25, "The Options Clearing Corporation")
        if number:
            canvas.drawString(72, page_height - 38, f"#{number}")
        first_page(canvas, document)

    out = io.BytesIO()
    document = SimpleDocTemplate(
        out, pagesize=(letter[0], page_height), topMargin=45, bottomMargin=40
    )
    document.build(story, onFirstPage=first_page, onLaterPages=later_page)
    return out.getvalue()
