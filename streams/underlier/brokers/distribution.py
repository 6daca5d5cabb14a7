"""Finding Java and Apache Kafka's jars: in KAFKA_HOME, or fetched once by Maven."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from underlier.model.errors import UnderlierError

KAFKA_VERSION = "4.4.0"

_POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>underlier</groupId><artifactId>broker</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId>
      <version>{KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""


class KafkaUnavailable(UnderlierError):
    """Apache Kafka cannot be had on this machine."""


def find_java() -> str:
    home = os.environ.get("JAVA_HOME")
    java = (home and shutil.which("java", path=Path(home) / "bin")) or shutil.which("java")
    if java:
        result = subprocess.run([java, "-version"], capture_output=True, text=True, check=False)
        version = re.search(r'version "(\d+)', result.stderr)
        if version and int(version[1]) >= 17:
            return java
    raise KafkaUnavailable("Apache Kafka needs Java 17 or later")


def find_jars(cache: Path, tell: Callable[[str], None]) -> Path:
    if home := os.environ.get("KAFKA_HOME"):
        jars = Path(home) / "libs"
        if not any(jars.glob("kafka_2.13-4.*.jar")):
            raise UnderlierError(f"KAFKA_HOME is set, but {jars} holds no Apache Kafka 4.x")
        return jars
    jars = cache / f"kafka-{KAFKA_VERSION}"
    if not jars.is_dir():
        maven = shutil.which("mvn")
        if maven is None:
            raise KafkaUnavailable("Apache Kafka needs KAFKA_HOME, or Maven to fetch it")
        tell(f"Fetching Apache Kafka {KAFKA_VERSION} with Maven, once.")
        _fetch(maven, jars)
    return jars


def _fetch(maven: str, jars: Path) -> None:
    jars.parent.mkdir(parents=True, exist_ok=True)
    # Built aside and renamed, so that an interrupted download is never taken for a whole one.
    with tempfile.TemporaryDirectory(dir=jars.parent) as scratch:
        (Path(scratch) / "pom.xml").write_text(_POM)
        command = [maven, "-q", "-B", "dependency:copy-dependencies", "-DoutputDirectory=libs"]
        try:
            result = subprocess.run(
                command, cwd=scratch, capture_output=True, text=True, timeout=900, check=False
            )
        except subprocess.TimeoutExpired:
            raise KafkaUnavailable("Maven took over 15 minutes to fetch Apache Kafka") from None
        if result.returncode:
            error_line = re.search(r"\[ERROR\] (.{1,200})", result.stdout + result.stderr)
            raise KafkaUnavailable(
                f"Maven could not fetch Apache Kafka: {error_line and error_line[1]}"
            )
        if not jars.is_dir():
            (Path(scratch) / "libs").rename(jars)
