"""Bearer tokens for SASL OAUTHBEARER: from an identity provider, from a file, or signed for MSK."""

import asyncio
import base64
import ipaddress
import json
import logging
import math
import os
import re
import ssl
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import quote_plus, urlsplit

from aiokafka.abc import AbstractTokenProvider

from underlier.model.errors import UnderlierError
from underlier.settings import Settings
from underlier.tls import trusting

log = logging.getLogger(__name__)

# The token, and the seconds that it lasts.
Grant = tuple[str, float]

_TOKEN = re.compile(r"[\w.~+/-]+=*", re.ASCII)
_MSK_REGION = re.compile(r"\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com")
_ANSWER_SECONDS = 5
_RETRY_SECONDS = 2
_UNSTATED_SECONDS = 60


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    """One token for all of a process's connections, in any thread, renewed at half its life.

    If it cannot be renewed, it serves for as long as it lasts.
    """

    def __init__(self, fetch: Callable[[], Grant], extensions: Mapping[str, str]) -> None:
        self._fetch = fetch
        self._extensions = extensions
        self._lock = threading.Lock()
        self._token = ""
        self._failure: UnderlierError | None = None
        self._requested_at = self._renew_at = self._expires = -math.inf

    async def token(self) -> str:
        if time.time() >= self._renew_at:
            still_valid = time.time() < self._expires
            renewing = asyncio.get_running_loop().run_in_executor(None, self._renew)
            await asyncio.wait([renewing], timeout=1 if still_valid else None)
        if self._failure and time.time() >= self._expires:
            raise UnderlierError(str(self._failure))
        return self._token

    def extensions(self) -> Mapping[str, str]:
        return self._extensions

    def refused(self) -> None:
        """Renews soon, since a broker has refused the token."""
        self._renew_at = min(self._renew_at, self._requested_at + _RETRY_SECONDS)

    def _renew(self) -> None:
        with self._lock:
            if time.time() < self._renew_at:
                return
            self._requested_at = time.time()
            try:
                self._token, seconds = self._fetch()
            except UnderlierError as error:
                if self._token:
                    log.warning("%s", error)
                self._failure, self._renew_at = error, time.time() + _RETRY_SECONDS
            else:
                self._failure = None
                self._renew_at, self._expires = (
                    self._requested_at + seconds / 2,
                    self._requested_at + seconds,
                )


def tokens_for(settings: Settings, address: str) -> TokenProvider | None:
    """The token provider that the settings ask for, or None if they ask for no token."""
    url, file, mechanism = settings.oauth_url, settings.oauth_token_file, settings.sasl_mechanism
    if mechanism == "AWS_MSK_IAM" and not (url or file):
        return TokenProvider(partial(_sign_for_msk, _region(settings, address)), {})
    if not (url or file or mechanism == "OAUTHBEARER"):
        return None
    if mechanism not in ("OAUTHBEARER", "PLAIN"):
        raise UnderlierError(f"--oauth-url and --oauth-token-file are not for {mechanism}")
    extensions = _extensions(settings.oauth_extensions or "")
    if file and not url:
        return TokenProvider(partial(_read_file, file), extensions)
    if file or not url:
        raise UnderlierError("OAUTHBEARER needs one of --oauth-url and --oauth-token-file")
    if not (settings.sasl_username and settings.sasl_password):
        raise UnderlierError(
            "--oauth-url needs the client's id as --sasl-username, and its secret in "
            "UNDERLIER_SASL_PASSWORD"
        )
    client = settings.sasl_username, settings.sasl_password.get_secret_value()
    return TokenProvider(partial(_ask_provider, url, _host(url), client, settings), extensions)


def _extensions(text: str) -> dict[str, str]:
    pairs = [re.fullmatch(r"\s*([A-Za-z]+)=([!-~]+)\s*", pair) for pair in text.split(",") if pair]
    if not all(pairs):
        raise UnderlierError("--oauth-extensions must be NAME=VALUE,... as in logicalCluster=lkc-1")
    return {pair[1]: pair[2] for pair in pairs if pair}


def _host(url: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(url)
        host = parts.hostname or ""
        if host and parts.scheme == "https":
            return host
        if parts.scheme == "http" and (
            host == "localhost" or ipaddress.ip_address(host).is_loopback
        ):
            return host
    raise UnderlierError("--oauth-url must be an https:// address, since it is sent a secret")


def _ask_provider(url: str, host: str, client: tuple[str, str], settings: Settings) -> Grant:
    """A token from the identity provider, by the client credentials grant of RFC 6749."""
    import aiohttp
    from yarl import URL

    from underlier.http_client import failure_text, open_session, proxy_for

    form = {"grant_type": "client_credentials"}
    if settings.oauth_scope:
        form["scope"] = settings.oauth_scope
    problem = f"cannot get a token from {host}"
    login = base64.b64encode(":".join(map(quote_plus, client)).encode()).decode()

    async def post(trust: ssl.SSLContext) -> tuple[int, bytes]:
        address = URL(url).with_user(None)
        async with (
            open_session(trust, {"Authorization": f"Basic {login}"}) as session,
            session.post(
                address,
                data=form,
                allow_redirects=False,
                proxy=proxy_for(address, sends_secret=True),
                timeout=aiohttp.ClientTimeout(connect=_ANSWER_SECONDS, sock_read=_ANSWER_SECONDS),
            ) as reply,
        ):
            return reply.status, await reply.read()

    try:
        trust = trusting(settings.tls_ca, and_system=True)
        # Tokens are fetched in a thread that has no event loop.
        status, body = asyncio.run(post(trust))
    except (aiohttp.ClientError, TimeoutError) as error:
        raise UnderlierError(f"{problem}: {failure_text(error)}") from None
    except (OSError, ValueError) as error:
        raise UnderlierError(f"{problem}: {error}") from None
    fields: dict[str, object] = {}
    with suppress(ValueError, TypeError):
        fields = dict(json.loads(body))
    token = fields.get("access_token")
    if not 200 <= status < 300:
        code = re.fullmatch(r"\w{1,40}", str(fields.get("error", "")))
        raise UnderlierError(f"{problem}: HTTP {status} {code[0] if code else ''}".strip())
    if not (isinstance(token, str) and _TOKEN.fullmatch(token)):
        raise UnderlierError(f"{problem}: its answer has no access_token. Check --oauth-url")
    return token, _lifetime(token, fields.get("expires_in"))


def _lifetime(token: str, stated: object) -> float:
    """Seconds that a token lasts: the shorter of what the provider and a JWT's `exp` say."""
    lifetimes = []
    with suppress(ValueError):
        lifetimes.append(float(str(stated)))
    with suppress(ValueError, LookupError, TypeError):
        claims = json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
        lifetimes.append(claims["exp"] - time.time())
    return min((s for s in lifetimes if 0 < s < math.inf), default=_UNSTATED_SECONDS)


def _read_file(path: Path) -> Grant:
    """The token in a file, with no lifetime: each new connection reads the file again."""
    try:
        token = path.read_text(encoding="utf-8-sig", errors="replace").strip()
    except OSError as error:
        raise UnderlierError(f"cannot read a token from {path}: {error.strerror}") from None
    if not _TOKEN.fullmatch(token):
        raise UnderlierError(f"{path} must hold one bearer token and nothing else")
    return token, 0


def _region(settings: Settings, address: str) -> str:
    named = _MSK_REGION.search(address)
    region = settings.aws_region or (named and named[1])
    if region := region or os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"):
        return region
    raise UnderlierError("the broker's name does not say its AWS region: give --aws-region")


def _sign_for_msk(region: str) -> Grant:
    try:
        from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
    except ImportError:
        raise UnderlierError("AWS_MSK_IAM needs: pip install 'underlier[msk]'") from None
    try:
        token, expires_ms = MSKAuthTokenProvider.generate_auth_token(region)
    except AttributeError:
        # How the signer fails when the AWS SDK finds nothing.
        raise UnderlierError("found no AWS credentials to sign in to MSK with") from None
    except Exception as error:
        raise UnderlierError(f"cannot sign in to MSK with the AWS credentials: {error}") from None
    return token, expires_ms / 1000 - time.time()
