"""Oversized and hostile input, under caps on memory and processor time."""

import io
import subprocess
import sys
import zlib

import pytest
from reportlab.pdfgen.canvas import Canvas

from tests.parser.cases import summary
from tests.parser.forms import as_pdf
from underlier.parser import MAX_BYTES, parse_memo
from underlier.samples import memo_paths
from underlier.sources.isolated import parse_isolated

ILG = memo_paths()[2].read_text()

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from underlier.parser import parse_memo
for path in sys.argv[1:]:
    reading = parse_memo(open(path, "rb").read())
    print(reading.outcome, reading.problems[0].code)
"""


def pages(count):
    out = io.BytesIO()
    canvas = Canvas(out)
    for _ in range(count):
        canvas.drawString(72, 72, "Contract adjustment")
        canvas.showPage()
    canvas.save()
    return out.getvalue()


def inflating_pdf(megabytes):
    packer = zlib.compressobj(1)
    stream = b"".join(packer.compress(b" " * 2**20) for _ in range(megabytes)) + packer.flush()
    return (
        b"%%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n"
        b"2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n"
        b"3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 99 99]/Contents 4 0 R>>endobj\n"
        b"4 0 obj<</Length %d/Filter/FlateDecode>>stream\n%b\nendstream endobj\n"
        b"trailer<</Root 1 0 R>>\n%%%%EOF" % (len(stream), stream)
    )


linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on address space")


@linux
def test_oversized_input_is_refused_within_the_caps(tmp_path):
    inputs = [
        b"%PDF-1.4" + bytes(MAX_BYTES),
        b"a" * 1_000_001,
        pages(201),
        b"OPTION SYMBOL: A changes to B " * 30_000,
        b"SUBJECT: X - SPLIT OPTION SYMBOL: A " + b"NEW SYMBOL: B1 " * 60_000,
        "\ufdfa".encode() * 900_000,
    ]
    paths = [tmp_path / str(number) for number in range(len(inputs))]
    for path, data in zip(paths, inputs, strict=True):
        path.write_bytes(data)
    run = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True)
    assert run.stdout.splitlines() == ["rejected too-large"] * len(inputs), run.stderr


def test_the_page_limit_admits_200():
    assert summary(parse_memo(pages(200))) == ["review no-terms"]


def test_the_child_reads_what_the_parser_reads():
    pdf = as_pdf(ILG)
    reading = parse_isolated(pdf, "ilg.pdf")
    assert reading.outcome == "accepted"
    assert reading == parse_memo(pdf, "ilg.pdf")


def test_text_needs_no_child(monkeypatch):
    monkeypatch.setattr(subprocess, "run", None)
    assert parse_isolated(ILG.encode()).outcome == "accepted"


def test_a_child_that_overruns_is_ended(monkeypatch):
    monkeypatch.setattr("underlier.sources.isolated.MAX_SECONDS", 0.001)
    assert summary(parse_isolated(as_pdf(ILG))) == ["rejected too-slow"]


@linux
def test_a_pdf_that_inflates_takes_down_only_the_child(monkeypatch):
    monkeypatch.setattr("underlier.sources.isolated.MAX_MEMORY", 250 * 2**20)
    reading = parse_isolated(inflating_pdf(300), "big.pdf")
    assert summary(reading) == ["rejected reader-died"]
    assert reading.memo.source == "big.pdf"
