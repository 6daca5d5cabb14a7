"""Fuzzes the compiled kernel under the address and undefined-behaviour sanitizers.

    pip install atheris
    python -m benchmarks.fuzz_kernel [SECONDS]

Needs Linux and clang. It builds the kernel anew in a scratch folder. Each input is tried as a
record batch, as a routed batch and as quotes, whose prices must be those of the Python twin. It
is also tried as a user's JSON or Avro, and as a batch of those, with a plan for the kernel.
"""

import os
import random
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from functools import cache
from importlib import util
from pathlib import Path

import atheris

from tests.pricing.test_kernel import some_quote, some_rules, some_terms
from tests.pricing.twins import HORIZON, T, Twins, encoded
from tests.pricing.twins import Path as QuotePath
from tests.quote_topics.shapes import batch_of, routed_by, some_shape
from underlier.model.errors import BadRecord
from underlier.pricing.fetched import RecordBatch

SOURCE = Path(__file__).parents[1] / "streams/underlier/pricing/kernel/compiled.pyx"
BATCH, ROUTED, QUOTES, USERS_RECORD, USERS_BATCH = KINDS = range(5)


def build(folder: Path) -> None:
    source = folder / "compiled.cpp"
    subprocess.run([sys.executable, "-m", "cython", "--cplus", SOURCE, "-o", source], check=True)
    flags = "-std=c++17 -O1 -g -w -shared -fPIC -D_GLIBCXX_ASSERTIONS -fno-sanitize-recover=all"
    # Python calls a module's functions through casts that these two checks cannot follow.
    flags += " -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize=function,vptr"
    include = f"-I{sysconfig.get_path('include')}"
    command = ["clang++", *flags.split(), include, source, "-o", folder / "compiled.so"]
    subprocess.run(command, check=True)


def start(seed: int, rig):
    rng = random.Random(seed)
    made = rig(some_rules(rng))
    for _ in range(3):
        made.follow(some_terms(rng))
    return made


@cache
def shape_of(seed: int):
    return some_shape(random.Random(seed), 3, is_avro=bool(seed % 2))


def write_seeds(folder: Path) -> None:
    folder.mkdir()
    for seed in range(60):
        rng = random.Random(seed)
        quotes = [some_quote(rng, T + n) or b"" for n in range(rng.choice([1, 4, 24]))]
        routed = start(seed, lambda rules: QuotePath(None, rules)).read(quotes)[2][0]
        bodies = {BATCH: encoded(quotes), QUOTES: b"\n".join(quotes)}
        records = shape_of(seed).records
        bodies |= {USERS_RECORD: records[0][1], USERS_BATCH: batch_of(records).records}
        if routed:
            bodies[ROUTED] = routed[0][1][0]
        for kind, body in bodies.items():
            (folder / f"{seed}-{kind}").write_bytes(bytes([kind, seed]) + body)


def fuzz(folder: Path, seconds: str) -> None:
    spec = util.spec_from_file_location("underlier.pricing.kernel.compiled", folder / "compiled.so")
    compiled = util.module_from_spec(spec)
    spec.loader.exec_module(compiled)

    def one(data: bytes) -> None:
        if len(data) < 2:
            return
        kind, body = data[0] % len(KINDS), data[2:]
        decoder, [(key, _, headers), *_] = shape_of(data[1])
        if kind == USERS_RECORD:
            given = decoder, [(key, body, headers)]
            assert routed_by(compiled, *given) == routed_by(None, *given)
            return
        if kind == QUOTES:
            twins = start(data[1], lambda rules: Twins(compiled, rules))
            twins.read(body.split(b"\n"))
            twins.wait(T + 400_000)
            twins.state()
            return
        path = start(data[1], lambda rules: QuotePath(compiled, rules))
        if kind == ROUTED:
            with suppress(BadRecord):
                path.join.apply_packed(body)
        else:
            try:
                batch = RecordBatch(9, 0, T, False, 0, body)
                path.router.read([batch], 0, HORIZON, slice, decoder if kind != BATCH else None)
            except ValueError as error:
                assert "corrupt" in str(error)
        path.join.flush()
        path.join.prices.encoded(0, 600)
        path.price()
        path.state()

    options = [f"-max_total_time={seconds}", "-max_len=4096", "-timeout=60", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], str(folder / "corpus"), *options], one)
    atheris.Fuzz()


def main() -> None:
    seconds = sys.argv[1] if len(sys.argv) > 1 else "1200"
    if built := os.environ.get("FUZZED_KERNEL"):
        return fuzz(Path(built), seconds)
    with tempfile.TemporaryDirectory() as folder:
        build(Path(folder))
        write_seeds(Path(folder, "corpus"))
        sanitized = {
            "FUZZED_KERNEL": folder,
            "UNDERLIER_KERNEL": "python",
            "LD_PRELOAD": f"{atheris.path()}/asan_with_fuzzer.so",
            "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=2:quarantine_size_mb=32",
            # Python's own allocator would hide a read past the end of a record.
            "PYTHONMALLOC": "malloc",
        }
        command = [sys.executable, "-m", "benchmarks.fuzz_kernel", seconds]
        sys.exit(subprocess.run(command, env=os.environ | sanitized).returncode)


if __name__ == "__main__":
    main()
