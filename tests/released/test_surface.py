"""Every name that a release has made public is still there. surface.txt lists them, a line each."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import underlier
from schemas.generate import RECORDS
from tests.conftest import lacking
from tests.released.installed import RELEASES, NoHistory, git
from underlier.cli.main import app
from underlier.kafka.topics import Topics
from underlier.web import api, changes, closes, events, uploads


def flags(command, path):
    for parameter in command.params:
        yield from (f"{path} {flag}" for flag in parameter.opts if flag.startswith("--"))
    context = typer.Context(command)
    for name in command.list_commands(context) if hasattr(command, "commands") else ():
        inner = command.get_command(context, name)
        yield f"{path} {name}"
        yield from flags(inner, f"{path} {name}")


def surface():
    yield from flags(typer.main.get_command(app), "underlier")
    for name in underlier.__all__:
        yield f"python {name}"
        if inspect.isfunction(found := getattr(underlier, name)):
            yield from (f"python {name}({p})" for p in inspect.signature(found).parameters)
    for kind in (underlier.Book, underlier.Rows):
        for name in (name for name in vars(kind) if not name.startswith("_")):
            parameters = inspect.signature(getattr(kind, name)).parameters
            yield from (f"python {kind.__name__}.{name}({p})" for p in parameters)
    for router in (api.router, changes.router, closes.router, events.router, uploads.router):
        yield from (f"route {verb} /api{r.path}" for r in router.routes for verb in r.methods)
    yield from (f"topic {spec.name}" for spec in Topics.under("occ.").specs())
    for record, model in RECORDS.items():
        yield from (f"field {record}.{name}" for name in model.model_json_schema()["properties"])


def test_no_public_name_has_gone_and_each_new_one_is_listed():
    listed = set(Path(__file__).with_name("surface.txt").read_text().splitlines())
    now = set(surface())
    assert not listed - now, "these were released, and must keep working"
    assert not now - listed, "add these to surface.txt"


@pytest.mark.parametrize("commit", RELEASES)
def test_no_line_of_a_releases_own_list_has_gone(commit):
    try:
        theirs = git("show", f"{commit}:tests/released/surface.txt").splitlines()
    except NoHistory as error:
        lacking(str(error))
    assert theirs
    assert not set(theirs) - set(surface())


def calls_in(python):
    script = Path(__file__).with_name("calls.py")
    return json.loads(subprocess.check_output([python, "-P", script]))


@pytest.fixture(scope="module")
def calls_today():
    return calls_in(sys.executable)


def test_a_call_that_a_release_took_means_the_same_today(each_release, calls_today):
    theirs = calls_in(each_release[0])
    assert not set(theirs["members"]) - set(calls_today["members"])
    for name, before in theirs["functions"].items():
        now = calls_today["functions"][name]
        assert now["positional"][: len(before["positional"])] == before["positional"], name
        assert set(now["required"]) <= set(before["required"]), name
        assert now["defaults"].items() >= before["defaults"].items(), name
