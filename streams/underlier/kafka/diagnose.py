"""Why a client could not start, in words that say what to do."""

import socket
import ssl
from typing import Any

from aiokafka import errors

from underlier.kafka.transport.client import BrokersUnreachable
from underlier.model.errors import UnderlierError

_SASL_AUTHENTICATION_FAILED = 58


def why_unreachable(options: dict[str, Any], failure: Exception) -> str:
    if isinstance(failure, errors.BrokerResponseError):
        return f"it refused the client: {failure}"
    if not isinstance(failure, BrokersUnreachable):
        return _why(options, "", failure)
    # A refusal explains more than a failed connection, and that more than a timeout.
    (host, port), cause = min(
        failure.causes.items(),
        key=lambda item: (isinstance(item[1], TimeoutError), isinstance(item[1], OSError)),
    )
    why = _why(options, host, cause)
    return f"it sends clients on to {host}:{port}, and there: {why}" if failure.advertised else why


def _why(options: dict[str, Any], host: str, cause: Exception) -> str:
    match cause:
        case UnderlierError():
            return str(cause)
        case TimeoutError():
            return "no answer. Check the address, and whether the broker expects TLS or SASL"
        case socket.gaierror():
            return f"the host {host} is not known"
        case ConnectionRefusedError():
            return "connection refused. Is the broker running?"
        case ssl.SSLCertVerificationError():
            return f"its TLS certificate is not trusted ({cause.verify_message}). See --tls-ca"
        case errors.UnsupportedSaslMechanismError():
            return f"it does not offer SASL {options['sasl_mechanism']}. See --sasl-mechanism"
        case errors.IllegalSaslStateError():
            return "it does not use SASL on this port"
        case errors.BrokerResponseError() if cause.errno == _SASL_AUTHENTICATION_FAILED:
            if options["sasl_mechanism"] == "OAUTHBEARER":
                return f"authentication failed: it refused the token: {cause.args[0]}"
            return "authentication failed: the SASL user or password is wrong"
    tried = options["security_protocol"]
    return f"it closed a {tried} connection. Check --tls and --sasl-username against the broker"
