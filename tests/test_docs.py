"""The manual's examples print what it shows, and its links, settings and alerts are real."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from prometheus_client.metrics import MetricWrapperBase

from tests.docs_examples import NEEDS_BROKER, examples, fits
from tests.support import Process, json_lines, now, quiet_port, underlier
from underlier.agents import metrics
from underlier.feeds import metrics as feed_metrics
from underlier.samples import memo_paths
from underlier.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OPERATIONS = (ROOT / "docs" / "operations.md").read_text()
WITH_EXAMPLES = [page for page in PAGES if re.search("^```(sh|python)$", page.read_text(), re.M)]
SERVED = [page for page in WITH_EXAMPLES if NEEDS_BROKER in page.read_text().splitlines()]
OFFLINE = [page for page in WITH_EXAMPLES if page not in SERVED]
SERVER = "127.0.0.1:8080"


@pytest.fixture
def run_examples(tmp_path, monkeypatch):
    """In order and in one folder, as a reader would."""
    monkeypatch.setenv("SAMPLES", str(memo_paths()[0].parent))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    monkeypatch.delenv("COLUMNS", raising=False)
    (folder := tmp_path / "reader").mkdir()
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}

    def run(page, server=None):
        for language, code, shown in examples(page.read_text()):
            assert server or SERVER not in code, f"the page needs the line {NEEDS_BROKER}"
            shell = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
            command = [*shell, "-c", code.replace(SERVER, server or SERVER)]
            done = subprocess.run(command, cwd=folder, text=True, timeout=120, **streams)
            assert done.returncode == 0, code + done.stdout
            for output in shown:
                assert fits(output, done.stdout), f"{code}\nshows\n{output}\nprints\n{done.stdout}"

    return run


@pytest.fixture
def served(local, monkeypatch):
    """The address of an `underlier up` that has the samples and Wyndham's closes."""
    port = quiet_port()
    monkeypatch.setenv("UNDERLIER_PREFIX", local.settings.prefix)
    monkeypatch.setenv("UNDERLIER_TOKEN", "token-for-the-examples")
    up = Process("up", "--broker", local.address, "--port", port)
    try:
        up.wait_for(lambda: "Kafka: " in up.output())
        underlier("send", "memos", *memo_paths())
        closes = f"symbol,ts,last\nWYND,{now()},48.71\nWH,{now()},61.40\n"
        underlier("send", "quotes", "-", input=closes)
        up.wait_for(lambda: len(json_lines(underlier("terms", "--json"))) >= 8)
        up.wait_for(lambda: "110.11" in underlier("watch", "WYND1", "--once").stdout)
        yield f"127.0.0.1:{port}"
    finally:
        up.stop()


@pytest.mark.parametrize("page", OFFLINE, ids=lambda page: page.name)
def test_the_examples_print_what_is_shown(page, run_examples):
    run_examples(page)


@pytest.mark.parametrize("page", SERVED, ids=lambda page: page.name)
def test_the_examples_print_what_is_shown_beside_a_broker(page, served, run_examples):
    run_examples(page, served)


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("live 110.11", "live   110.11\n", True),
        ("live 110.11", "live 110.111", False),
        ("live 110.11", "live 110.11\nWarning", False),
        ("... 110.11", "110.11", True),
        ("... 110.11", "waiting\nlive 110.11", True),
        ("... 10.11", "live 110.11", False),
        ('{"ts":...,"ok":true}', '{"ts":15,"ok":true}', True),
        ('{"ts":...,"ok":true}', '{"ts":15,"ok":false}', False),
    ],
)
def test_only_dots_and_white_space_may_differ(shown, printed, expected):
    assert fits(shown, printed) == expected


def test_no_shown_output_goes_unchecked():
    example = "```python\nprint('# 1')\nprint(\n    2\n)  # 2\n```\n\n"
    assert examples(example + "```output\n3\n```\n")[0].shown == ["... 2", "3\n"]
    for rest in ("```text\n3\n```\n", "Words.\n\n```output\n3\n```\n"):
        with pytest.raises(ValueError, match="right after an example"):
            examples(example + rest)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert [
        page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()
    ] == []


def test_the_command_reference_is_current_and_the_same_for_every_user(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("COLUMNS", "40")
    script = runpy.run_path(ROOT / "docs" / "generate_commands.py")
    assert script["page"]() == script["PAGE"].read_text(), "run python docs/generate_commands.py"


def test_every_setting_is_described():
    flags = [f"`--{name.replace('_', '-')}`" for name in Settings.model_fields]
    assert [flag for flag in flags if flag not in OPERATIONS] == []


def test_each_alert_watches_a_real_metric_and_has_advice():
    def names_in(module):
        ours = [m for m in vars(module).values() if isinstance(m, MetricWrapperBase)]
        return [family.name for metric in ours for family in metric.describe()]

    assert [name for name in names_in(metrics) if name not in OPERATIONS] == []
    real = names_in(metrics) + names_in(feed_metrics)
    [group] = yaml.safe_load((ROOT / "docs" / "alerts.yml").read_text())["groups"]
    for rule in group["rules"]:
        assert f"| `{rule['alert']}` |" in OPERATIONS
        for name in re.findall(r"underlier_\w+", rule["expr"]):
            assert re.sub("_(total|bucket)$", "", name) in real
