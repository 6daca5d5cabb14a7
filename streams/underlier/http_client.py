"""Our one HTTP client, aiohttp: its sessions, the proxy for a request, and reading a failure."""

import netrc
import os
import re
import ssl
import time
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from urllib.request import getproxies, proxy_bypass

import aiohttp
import certifi
from yarl import URL

from underlier.model.errors import UnderlierError
from underlier.tls import named_by_environment, trusting

# A site's cookies or content policy can be longer than aiohttp's 8 kB.
_LONGEST_HEADER = 65_536


def open_session(
    trust: ssl.SSLContext | None = None, headers: Mapping[str, str] | None = None
) -> aiohttp.ClientSession:
    """A session that trusts the system's certificate authorities, or else those of `trust`.

    Each request sets its own time limit, and passes `proxy=proxy_for(url)`. aiohttp's own choice
    of proxy overlooks HTTPS_PROXY for a WebSocket.
    """
    return aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(ssl=trust or trusting()),
        headers=headers,
        timeout=aiohttp.ClientTimeout(),
        max_field_size=_LONGEST_HEADER,
    )


def open_site_session() -> aiohttp.ClientSession:
    """A session for OCC's sites and the like, which says who we are."""
    return open_session(public_trust(), {"User-Agent": f"underlier/{version('underlier')}"})


def public_trust() -> ssl.SSLContext:
    """The authorities that SSL_CERT_FILE or SSL_CERT_DIR names, or else certifi's."""
    if named_by_environment():
        return trusting()
    return ssl.create_default_context(cafile=certifi.where())


def proxy_for(url: URL, *, sends_secret: bool = False) -> URL | None:
    """The proxy that the environment names for an address. None means a direct connection.

    A secret that is sent without TLS never goes through a proxy, which could read it.
    """
    proxies, secure = getproxies(), url.scheme in ("https", "wss")
    if (sends_secret and not secure) or _is_exempt(url, proxies.get("no", "")):
        return None
    # ALL_PROXY is often a SOCKS proxy that is meant for other programs.
    if proxies.get("all", "").lower().startswith("socks"):
        del proxies["all"]
    for scheme in (url.scheme, "https" if secure else "http", "all"):
        if address := proxies.get(scheme):
            return _with_login(_proxy_url(f"{scheme.upper()}_PROXY", address))
    return None


def _is_exempt(url: URL, no_proxy: str) -> bool:
    entries = {entry.strip() for entry in no_proxy.split(",")}
    if entries & {"*", f"{url.scheme}://{url.host}", str(url.origin())}:
        return True
    return bool(proxy_bypass(f"{url.host}:{url.port}"))


def _proxy_url(variable: str, address: str) -> URL:
    with suppress(ValueError):
        proxy = URL(address if "://" in address else f"http://{address}")
        if proxy.scheme in ("http", "https") and proxy.host and proxy.port:
            return proxy
    # The value is not shown, since it may hold a password.
    raise UnderlierError(f"{variable} must be an address like http://HOST:PORT")


def _with_login(proxy: URL) -> URL:
    """The proxy's address with its login from .netrc, unless it has one of its own."""
    with suppress(OSError, ValueError, netrc.NetrcParseError):
        if not proxy.user and (
            login := netrc.netrc(os.environ.get("NETRC")).authenticators(str(proxy.host))
        ):
            return proxy.with_user(login[0] or login[1]).with_password(login[2])
    return proxy


def failure_text(error: Exception) -> str:
    """Why a request failed. aiohttp's own message may quote an address with a secret in it."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return f"the proxy answered {error.status}"
    if cause := getattr(error, "certificate_error", None) or getattr(error, "os_error", None):
        to_proxy = isinstance(error, aiohttp.ClientProxyConnectionError)
        return f"cannot connect{' to the proxy' * to_proxy}: {cause}"
    return f"the connection broke: {type(error).__name__}"


def retry_after(headers: Mapping[str, str]) -> float:
    """Seconds that a server asks us to stay away, as a number or a date. Else zero."""
    asked = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", asked):
        return float(asked)
    try:
        return max(0, parsedate_to_datetime(asked).timestamp() - time.time())
    except (ValueError, OverflowError):
        return 0
