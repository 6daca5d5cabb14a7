"""The manual's examples run, and its links, settings and alerts are the product's own."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from prometheus_client.metrics import MetricWrapperBase

from tests.support import Process, json_lines, now, underlier
from underlier.agents import metrics
from underlier.brokers.local import free_port
from underlier.feeds import metrics as feed_metrics
from underlier.samples import memo_paths
from underlier.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OPERATIONS = (ROOT / "docs" / "operations.md").read_text()


def examples(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.fixture
def served(local, tmp_path, monkeypatch):
    """The address of an `underlier up` that has the samples and Wyndham's closes."""
    port = free_port()
    monkeypatch.setenv("UNDERLIER_PREFIX", local.settings.prefix)
    monkeypatch.setenv("UNDERLIER_TOKEN", "token-for-the-examples")
    monkeypatch.setenv("SAMPLES", str(memo_paths()[0].parent))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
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


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, served, tmp_path):
    folder = tmp_path / "reader"
    folder.mkdir()
    for language, code in examples(page):
        shell = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
        command = [*shell, "-c", code.replace("127.0.0.1:8080", served)]
        done = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=120
        )
        assert done.returncode == 0, code + (done.stdout + done.stderr).decode()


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
