"""Parses a PDF in a child process, so that a hostile or broken one cannot take the caller down.

PDFium is native code: it can crash, loop or inflate a small file into gigabytes. Text needs no
child, because the parser's own time and memory grow linearly with text of a limited size.
"""

import signal
import subprocess
import sys

from underlier.model.errors import BadRecord
from underlier.model.memo import Reading
from underlier.parser import MAX_BYTES, parse_memo
from underlier.parser.read import rejected_reading, unwrap_record
from underlier.parser.text.decode import is_pdf
from underlier.sources.limits import limit_resources

MAX_SECONDS = 20.0
MAX_MEMORY = 1024 * 2**20


def parse_isolated(data: bytes, source: str | None = None) -> Reading:
    """What `parse_memo` gives, or a rejection that says why the child gave nothing. Blocks."""
    if len(data) > MAX_BYTES or not _holds_a_pdf(data):
        return parse_memo(data, source)
    # -P keeps the working directory, which may be a folder of downloads, off the import path.
    command = [sys.executable, "-P", "-m", __name__, str(MAX_MEMORY), str(int(MAX_SECONDS) + 1)]
    try:
        child = subprocess.run(command, input=data, capture_output=True, timeout=MAX_SECONDS)
        reading = Reading.decode(child.stdout)
    except subprocess.TimeoutExpired:
        return rejected_reading(
            data, source, "too-slow", f"the PDF was not read within {MAX_SECONDS:g} s"
        )
    except OSError as error:
        return rejected_reading(
            data, source, "reader-died", f"the PDF reader could not start: {error}"
        )
    except BadRecord:
        why = f"{_cause(child)}; it is allowed {MAX_MEMORY // 2**20} MiB"
        return rejected_reading(data, source, "reader-died", f"the PDF reader stopped: {why}")
    return reading.model_copy(update={"memo": reading.memo.model_copy(update={"source": source})})


def _holds_a_pdf(data: bytes) -> bool:
    try:
        content = unwrap_record(data)
    except BadRecord:
        return False
    return isinstance(content, bytes) and is_pdf(content)


def _cause(child: subprocess.CompletedProcess[bytes]) -> str:
    if child.returncode < 0:
        return signal.strsignal(-child.returncode) or f"signal {-child.returncode}"
    last_line = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    return last_line[:200] or f"exit status {child.returncode}"


if __name__ == "__main__":
    limit_resources(int(sys.argv[1]), int(sys.argv[2]))
    sys.stdout.buffer.write(parse_memo(sys.stdin.buffer.read()).encode())
