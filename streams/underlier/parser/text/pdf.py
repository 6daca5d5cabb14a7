"""The text layer of a PDF."""

import threading
from contextlib import closing

import pypdfium2 as pdfium

from underlier.parser.limits import MAX_PAGES, MAX_TEXT, Refused

# PDFium must not be entered from two threads at once.
_ONE_AT_A_TIME = threading.Lock()


def pdf_text(data: bytes) -> str:
    """The pages, parted by form feeds."""
    try:
        with _ONE_AT_A_TIME, closing(pdfium.PdfDocument(data)) as document:
            pages = _pages(document)
    except pdfium.PdfiumError as error:
        raise Refused("bad-pdf", f"the PDF is damaged or needs a password: {error}") from None
    if not any(page.strip() for page in pages):
        raise Refused("scanned-pdf", "the PDF is a scan with no text: run OCR on it first")
    # PDFium marks a hyphen at the end of a line with a character of its own.
    return ("\f".join(pages) + "\f").replace("\ufffe", "-").replace("\x02", "-")


def _pages(document: pdfium.PdfDocument) -> list[str]:
    if len(document) > MAX_PAGES:
        raise Refused("too-large", f"the PDF has {len(document)} pages; the limit is {MAX_PAGES}")
    pages: list[str] = []
    size = 0
    for page in document:
        with closing(page), closing(page.get_textpage()) as layer:
            size += layer.count_chars()
            if size > MAX_TEXT:
                raise Refused("too-large", f"the PDF holds over {MAX_TEXT:,} characters")
            pages.append(layer.get_text_range())
    return pages
