"""The one place where Kafka clients are made, so that all of them get TLS and SASL."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cached_property
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from underlier.kafka.aiokafka_patches import patch_fetcher
from underlier.kafka.diagnose import why_unreachable
from underlier.kafka.direct_fetcher import patch_consumer
from underlier.kafka.topics import MAX_RECORD_BYTES, Topics
from underlier.kafka.transport.clients import (
    CLIENT_ID,
    FAILOVER_SECONDS,
    Admin,
    Producer,
    patch_network_client,
    stop,
)
from underlier.kafka.transport.tokens import tokens_for
from underlier.model.errors import UnderlierError
from underlier.settings import Settings
from underlier.tls import trusting

_Client = TypeVar("_Client", AIOKafkaConsumer, AIOKafkaProducer, AIOKafkaAdminClient)

# Failures reach the caller as one line, so the library need not print its own account of them.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())


class Cluster:
    """A Kafka cluster at `address`, with the settings to reach it."""

    def __init__(self, address: str, settings: Settings) -> None:
        self.address = address
        self.settings = settings
        self.topics = Topics.under(settings.prefix)
        for server in address.split(","):
            host, _, port = server.strip().rpartition(":")
            if not (host and port.isdecimal() and int(port) < 65536) or "@" in host or "/" in host:
                raise UnderlierError("--broker must be `memory`, `local` or HOST:PORT,...")

    @cached_property
    def tls(self) -> ssl.SSLContext | None:
        """The TLS context, or None if the settings ask for no TLS."""
        settings = self.settings
        msk = settings.sasl_mechanism == "AWS_MSK_IAM"
        if not (settings.tls or settings.tls_ca or settings.tls_cert or msk):
            return None
        try:
            context = trusting(settings.tls_ca)
            if settings.tls_cert:
                context.load_cert_chain(settings.tls_cert, settings.tls_key)
        except OSError as error:
            files = filter(None, (settings.tls_ca, settings.tls_cert, settings.tls_key))
            names = ", ".join(map(str, files))
            raise UnderlierError(f"cannot load {names} for TLS: {error.strerror}") from None
        return context

    @cached_property
    def options(self) -> dict[str, Any]:
        """Arguments that every aiokafka client takes."""
        settings = self.settings
        options: dict[str, Any] = {
            "bootstrap_servers": [server.strip() for server in self.address.split(",")],
            "client_id": CLIENT_ID,
            "security_protocol": "SSL" if self.tls else "PLAINTEXT",
            "ssl_context": self.tls,
        }
        if tokens := tokens_for(settings, self.address):
            options |= {
                "security_protocol": f"SASL_{options['security_protocol']}",
                "sasl_mechanism": "OAUTHBEARER",
                "sasl_oauth_token_provider": tokens,
            }
        elif settings.sasl_username:
            if settings.sasl_password is None:
                raise UnderlierError("a SASL user needs a password: set UNDERLIER_SASL_PASSWORD")
            options |= {
                "security_protocol": f"SASL_{options['security_protocol']}",
                "sasl_mechanism": settings.sasl_mechanism,
                "sasl_plain_username": settings.sasl_username,
                "sasl_plain_password": settings.sasl_password.get_secret_value(),
            }
        return options

    @asynccontextmanager
    async def consumer(self, **options: Any) -> AsyncIterator[AIOKafkaConsumer]:
        """A started consumer, in no group unless one is named. It never commits by itself."""
        defaults = {
            "enable_auto_commit": False,
            "auto_offset_reset": "earliest",
            "isolation_level": "read_committed",
            "fetch_max_wait_ms": 250,
        }
        async with self._started(AIOKafkaConsumer, **defaults | options) as client:
            yield client

    @asynccontextmanager
    async def producer(self) -> AsyncIterator[AIOKafkaProducer]:
        """A started, idempotent producer.

        A retry neither repeats nor reorders records, and it outlasts a broker's restart.
        """
        sizes = {"max_request_size": MAX_RECORD_BYTES, "max_batch_size": 512 * 1024}
        async with self._started(Producer, **sizes) as client:
            yield client

    @asynccontextmanager
    async def admin(self) -> AsyncIterator[AIOKafkaAdminClient]:
        async with self._started(Admin) as client:
            yield client

    @asynccontextmanager
    async def _started(self, kind: type[_Client], **options: Any) -> AsyncIterator[_Client]:
        patch_network_client()
        patch_fetcher()
        patch_consumer()
        client = kind(**self.options | options)
        try:
            try:
                if tokens := self.options.get("sasl_oauth_token_provider"):
                    await tokens.token()
                # Python 3.11's `wait_for` can swallow a cancellation that comes as its work ends.
                async with asyncio.timeout(FAILOVER_SECONDS):
                    await client.start()
            except (KafkaError, OSError, ValueError, EOFError) as error:
                why = why_unreachable(self.options, error)
                raise UnderlierError(f"cannot use Kafka at {self.address}: {why}") from None
            yield client
        finally:
            await stop(client)
