"""Which certificate authorities a connection trusts."""

import os
import ssl
from pathlib import Path


def trusting(ca_file: Path | str | None = None, *, and_system: bool = False) -> ssl.SSLContext:
    """A context that verifies chains and host names against `ca_file`, or else the system's.

    Python 3.13 also refuses an authority that has no key-usage extension, as private ones often do
    not. That test is left out where the user has named the authority.
    """
    context = ssl.create_default_context(cafile=None if and_system else ca_file)
    if ca_file and and_system:
        context.load_verify_locations(ca_file)
    if ca_file or named_by_environment():
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def named_by_environment() -> bool:
    """Whether OpenSSL's variables name the authorities that the system's stand for."""
    return bool(os.environ.get("SSL_CERT_FILE") or os.environ.get("SSL_CERT_DIR"))
