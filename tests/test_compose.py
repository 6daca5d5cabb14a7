"""What can be checked of the container files with no Docker engine."""

import os
import re
from pathlib import Path

import pytest
import yaml

from tests.support import underlier
from underlier.brokers.distribution import KAFKA_VERSION
from underlier.settings import Settings

ROOT = Path(__file__).parents[1]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_every_service_is_checked_and_published_only_on_loopback():
    for service in SERVICES.values():
        assert service["healthcheck"]["test"]
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    assert SERVICES["kafka"]["image"] == f"apache/kafka:{KAFKA_VERSION}"


@pytest.mark.parametrize("name", [name for name, service in SERVICES.items() if "build" in service])
def test_our_services_use_real_commands_and_settings(name):
    usage = underlier(*SERVICES[name]["command"], "--help", env=os.environ | {"COLUMNS": "300"})
    assert "Usage" in usage.stdout
    for variable in SERVICES[name]["environment"]:
        is_setting = variable.removeprefix("UNDERLIER_").lower() in Settings.model_fields
        assert is_setting or variable in re.findall(r"\w+", usage.stdout)


def test_the_image_copies_files_that_exist_and_does_not_run_as_root():
    dockerfile = (ROOT / "Dockerfile").read_text()
    copied = " ".join(re.findall(r"^COPY (?!--)(.*) \S+$", dockerfile, re.M)).split()
    assert [name for name in copied if not (ROOT / name).exists()] == []
    assert re.findall(r"^USER (.*)", dockerfile, re.M) == ["underlier"]
