"""A schema registry with Confluent's API, and the schemas fetched from it so far."""

import asyncio
import ssl
import time
from base64 import b64encode
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NamedTuple
from urllib.parse import quote

import aiohttp
from yarl import URL

from underlier.http_client import failure_text, open_session, proxy_for
from underlier.model.errors import BadRecord, UnderlierError
from underlier.settings import Settings
from underlier.tls import trusting

_TIMEOUT_SECONDS = 10
# An id that the registry does not know is asked about again, in case it was only behind.
_UNKNOWN_SECONDS = 30
_MOST_UNKNOWN = 10_000
# The API's codes for no such subject, version and schema. Another 404 is a wrong address.
_NOT_FOUND = (40401, 40402, 40403)


class RegistryAway(UnderlierError):
    """A schema cannot be had now. That is no fault of the record, which must wait."""


class Schema(NamedTuple):
    """One schema, ready for use."""

    # AVRO, PROTOBUF or JSON.
    format: str
    # From the bytes after the frame to dicts, lists and plain values. None for JSON.
    decode: Callable[[bytes], object] | None = None
    # For Avro: the schema, and every type that it names.
    avro: tuple[Any, Mapping[str, Any]] | None = None


class Registry:
    """The registry at `address`. `get` never waits: a schema must be fetched first."""

    def __init__(self, address: str, settings: Settings) -> None:
        self.address = address
        self._headers = _login(settings)
        if (self._headers or settings.schema_registry_cert) and not settings.schema_registry:
            raise UnderlierError(
                "a registry's login goes only to a --schema-registry given with it"
            )
        self._trust = _trust(settings)
        self._schemas: dict[int, Schema] = {}
        self._unusable: dict[int, tuple[float, BadRecord]] = {}

    def get(self, schema_id: int) -> Schema | None:
        """The schema, or None if it must be fetched. BadRecord if it is unknown or unusable."""
        if schema := self._schemas.get(schema_id):
            return schema
        until, why = self._unusable.get(schema_id, (0, None))
        if why and time.monotonic() < until:
            raise BadRecord(why.code, why.message)
        return None

    async def fetch(self, schema_id: int) -> None:
        """Ask for a schema, so that `get` has an answer. Raises RegistryAway."""
        async with open_session(self._trust, self._headers) as session:
            try:
                answer = await self._ask(session, f"schemas/ids/{schema_id}")
                references: dict[str, str] = {}
                await self._add_references(session, answer, references)
                self._schemas[schema_id] = await asyncio.to_thread(
                    parsed_schema, answer, references
                )
            except RegistryAway:
                raise
            except Exception as error:
                # A wrong proxy or a full disk is no fault of the schema.
                if type(error) is UnderlierError or isinstance(error, OSError | MemoryError):
                    raise self._away(str(error)) from None
                if len(self._unusable) >= _MOST_UNKNOWN:
                    self._unusable.clear()
                why = error if isinstance(error, BadRecord) else f"{error!r:.300}"
                refusal = BadRecord("bad-schema", f"schema {schema_id} cannot be used: {why}")
                self._unusable[schema_id] = time.monotonic() + _UNKNOWN_SECONDS, refusal

    async def _add_references(
        self, session: aiohttp.ClientSession, answer: Mapping[str, Any], texts: dict[str, str]
    ) -> None:
        """Add the text of each schema that this one refers to, after those that it needs."""
        for reference in answer.get("references") or ():
            if (name := reference["name"]) not in texts:
                texts[name] = ""  # In case they refer to each other.
                subject = quote(reference["subject"], safe="")
                path = f"subjects/{subject}/versions/{int(reference['version'])}"
                referred = await self._ask(session, path, deleted="true")
                await self._add_references(session, referred, texts)
                del texts[name]
                texts[name] = referred["schema"]

    async def _ask(self, session: aiohttp.ClientSession, path: str, **query: str) -> Any:
        url = URL(f"{self.address}/{path}", encoded=True)
        answer = await self._answer(session, url.with_query(query))
        if answer.get("schemaType") == "PROTOBUF":
            # Compiled, by a registry that can. Another gives the same text again.
            answer = await self._answer(session, url.with_query(**query, format="serialized"))
        return answer

    async def _answer(self, session: aiohttp.ClientSession, url: URL) -> Any:
        proxy = proxy_for(url, sends_secret=bool(self._headers))
        try:
            async with (
                asyncio.timeout(_TIMEOUT_SECONDS),
                session.get(url, proxy=proxy) as response,
            ):
                try:
                    answer = dict(await response.json(content_type=None))
                except (ValueError, TypeError):
                    answer = {}
        except (aiohttp.ClientError, OSError) as error:
            raise self._away(failure_text(error)) from None
        if response.status == 200 and isinstance(answer.get("schema"), str):
            return answer
        if response.status == 404 and answer.get("error_code") in _NOT_FOUND:
            raise BadRecord("bad-schema", f"{self.address} has no {url.path}")
        if response.status in (401, 403):
            raise self._away(f"it answers {response.status}: check --schema-registry-username")
        advice = ", and not as a registry does: check its address" * (response.status < 429)
        raise self._away(f"it answers {response.status}{advice}")

    def _away(self, why: str) -> RegistryAway:
        return RegistryAway(f"cannot use the schema registry at {self.address}: {why}")


def parsed_schema(answer: Mapping[str, Any], references: Mapping[str, str]) -> Schema:
    format = answer.get("schemaType") or "AVRO"
    if format == "JSON":
        return Schema(format)
    if format not in ("AVRO", "PROTOBUF"):
        raise BadRecord("bad-schema", f"it is of the type {format}")
    try:
        module = import_module(f"underlier.quote_topics.{format.lower()}")
    except ImportError:
        extra = format.lower()
        raise RegistryAway(f'{format.title()} needs `pip install ".[{extra}]"`') from None
    if format == "AVRO":
        return Schema(format, *module.reader(answer["schema"], references))
    return Schema(format, module.reader(answer["schema"], references))


def _login(settings: Settings) -> dict[str, str]:
    url = URL(settings.schema_registry or "")
    user, secret = settings.schema_registry_username, settings.schema_registry_password
    password = secret.get_secret_value() if secret else url.password
    if token := settings.schema_registry_token:
        return {"Authorization": f"Bearer {token.get_secret_value()}"}
    if not (user or url.user or password):
        return {}
    if password is None or not (user := user or url.user):
        raise UnderlierError(
            "a registry's login needs --schema-registry-username and "
            "UNDERLIER_SCHEMA_REGISTRY_PASSWORD"
        )
    return {"Authorization": "Basic " + b64encode(f"{user}:{password}".encode()).decode()}


def _trust(settings: Settings) -> ssl.SSLContext:
    files = settings.schema_registry_ca, settings.schema_registry_cert, settings.schema_registry_key
    try:
        context = trusting(files[0])
        if files[1]:
            context.load_cert_chain(files[1], files[2])
    except OSError as error:
        names = ", ".join(map(str, filter(None, files)))
        raise UnderlierError(f"cannot load {names} for TLS: {error.strerror}") from None
    return context
