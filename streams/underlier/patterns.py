"""Regular expressions, compiled once and kept between commands, as Python keeps bytecode.

`re` compiles in Python, and the parser's patterns take forty times as long to compile as a memo
takes to read. A program is found by its whole pattern, so no edit or upgrade can leave a stale one.
`re` has no public way to save one: this is its own `compile`, cut in two.
"""

import marshal
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

# The parser has under a thousand. The rest are those of earlier releases.
_MOST = 3000
# For each pattern and flags, the engine's arguments. None unless a command has opened the file.
_programs: dict[tuple[str, int], tuple[Any, ...]] | None = None


def compiled(pattern: str, flags: int = 0) -> re.Pattern[str]:
    """What `re.compile` gives."""
    if _programs is not None:
        # A Python whose `re` is made otherwise compiles in the usual way.
        with suppress(ImportError, AttributeError, TypeError, RuntimeError):
            key = pattern, int(flags)
            if key not in _programs:
                _programs[key] = _program(*key)
            ready: re.Pattern[str] = import_module("_sre").compile(pattern, *_programs[key])
            return ready
    return re.compile(pattern, flags)


@contextmanager
def kept_in(folder: Path) -> Iterator[None]:
    """Use the programs in this folder, and add to them. A file that is of no use is passed over."""
    global _programs
    # Each build of Python has its own.
    path = folder / f"patterns-{zlib.crc32(sys.version.encode()):08x}"
    _programs = programs = {}
    with suppress(OSError, ValueError, EOFError, zlib.error):
        # zlib checks the sum of what it was given.
        programs.update(marshal.loads(zlib.decompress(path.read_bytes())))
    if len(programs) > _MOST:
        programs.clear()
    known = len(programs)
    try:
        yield
    finally:
        _programs = None
        if len(programs) > known:
            _save(path, zlib.compress(marshal.dumps(programs), 1))


def _program(pattern: str, flags: int) -> tuple[Any, ...]:
    parsed = import_module("re._parser").parse(pattern, flags)
    code = [int(word) for word in import_module("re._compiler")._code(parsed, flags)]
    state = parsed.state
    names = {number: name for name, number in state.groupdict.items()}
    by_number = tuple(map(names.get, range(state.groups)))
    return int(flags | state.flags), code, state.groups - 1, state.groupdict, by_number


def _save(path: Path, data: bytes) -> None:
    draft = path.with_suffix(f".{os.getpid()}")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(data)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
