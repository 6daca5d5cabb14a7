"""Schema registries on loopback: the real Apicurio, and a mock that can be made to fail."""

import fcntl
import json
import shutil
import subprocess
import tarfile
import tempfile
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from tests.support import Process, http_get, quiet_port
from underlier.brokers.distribution import KafkaUnavailable, find_java
from underlier.settings import Settings

APICURIO = "2.6.13.Final"


def apicurio_jar():
    """Fetched by Maven, once."""
    cache = Settings().cache_dir
    cache.mkdir(parents=True, exist_ok=True)
    home = cache / f"apicurio-{APICURIO}"
    with (cache / "apicurio.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not home.is_dir():
            if not shutil.which("mvn"):
                raise KafkaUnavailable("the schema registry needs Maven to fetch it")
            artifact = f"-Dartifact=io.apicurio:apicurio-registry-app:{APICURIO}:tar.gz:all"
            with tempfile.TemporaryDirectory(dir=cache) as scratch:
                fetch = ["mvn", "-q", "-B", "dependency:copy", artifact, "-DoutputDirectory=."]
                subprocess.run(fetch, cwd=scratch, check=True, capture_output=True, timeout=900)
                with tarfile.open(next(Path(scratch).glob("*.tar.gz"))) as archive:
                    archive.extractall(Path(scratch, "app"), filter="data")
                Path(scratch, "app").rename(home)
    return next(home.glob("*-runner.jar"))


@contextmanager
def running_apicurio(jar):
    """Yields the address of its Confluent API."""
    port = quiet_port()
    java = [find_java(), "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx400m"]
    where = "-Dquarkus.http.host=127.0.0.1", f"-Dquarkus.http.port={port}"
    server = Process(*where, "-jar", jar, program=java)
    url = f"http://127.0.0.1:{port}/apis/ccompat/v7"
    try:
        server.wait_for(lambda: http_get(f"{url}/subjects")[0] == 200)
        yield url
    finally:
        server.stop()


def framed(schema_id, body):
    return b"\0" + schema_id.to_bytes(4) + body


class MockRegistry(ThreadingHTTPServer):
    """Answers for schemas by id. While `away`, it answers 503 to everything."""

    def __init__(self, tls=None, authorization=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}"
        self.authorization = authorization
        self.away = False
        self.answers = {}

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def add(self, schema, kind="AVRO"):
        """Returns the new schema's id."""
        schema_id = len(self.answers) + 1
        text = schema if isinstance(schema, str) else json.dumps(schema)
        self.answers[f"/schemas/ids/{schema_id}"] = {"schema": text, "schemaType": kind}
        return schema_id


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        registry, path = self.server, self.path.partition("?")[0]
        status, answer = 200, registry.answers.get(path)
        if registry.away:
            status, answer = 503, {}
        elif self.headers["Authorization"] != registry.authorization:
            status, answer = 401, {"error_code": 401}
        elif answer is None:
            status, answer = 404, {"error_code": 40403 if path.startswith("/schemas/") else 404}
        body = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
