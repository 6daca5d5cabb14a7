"""Every public function and method has an example in its docstring, and it is right."""

import asyncio
import doctest
import inspect
import shutil

import pandas as pd
import pytest

import underlier
from tests.web.site import unserved_site
from underlier.samples import memo_paths

NEED_A_BROKER = {"Book.live", "send_memos", "subscribe", "value_live", "watch"}
# Its example is run against local servers, in tests/feeds/test_fetch.py.
NOT_OFFLINE = {*NEED_A_BROKER, "Book.fetch"}


def public():
    for name in underlier.__all__:
        if inspect.isfunction(member := getattr(underlier, name)):
            yield member
    for kind in (underlier.Book, underlier.Rows):
        yield kind
        yield from (getattr(kind, name) for name in vars(kind) if not name.startswith("_"))


def run_examples(member):
    names = {"underlier": underlier, "pd": pd, "asyncio": asyncio}
    test = doctest.DocTestParser().get_doctest(member.__doc__, names, member.__qualname__, None, 0)
    report = []
    failed, tried = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert tried and not failed, "".join(report)


@pytest.fixture(autouse=True)
def memos_folder(tmp_path, monkeypatch):
    (tmp_path / "memos").mkdir()
    for path in memo_paths():
        shutil.copy(path, tmp_path / "memos")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "member",
    [member for member in public() if member.__qualname__ not in NOT_OFFLINE],
    ids=lambda member: member.__qualname__,
)
def test_offline(member):
    run_examples(member)


async def test_with_a_broker(memory, monkeypatch):
    monkeypatch.setenv("UNDERLIER_BROKER", memory.address)
    async with unserved_site(memory):
        for member in public():
            if member.__qualname__ in NEED_A_BROKER:
                await asyncio.to_thread(run_examples, member)
