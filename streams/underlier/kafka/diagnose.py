"""Why a connection failed. aiokafka's clients say only that it did."""

import asyncio
import socket
import ssl
from typing import Any

from aiokafka import errors
from aiokafka.conn import create_conn


async def why_unreachable(options: dict[str, Any], failure: Exception) -> str:
    silence = "no answer. Check the address, and whether the broker expects TLS or SASL"
    if isinstance(failure, TimeoutError):
        return silence
    host, _, port = options["bootstrap_servers"][0].rpartition(":")
    same = {name: value for name, value in options.items() if name != "bootstrap_servers"}
    try:
        connection = await asyncio.wait_for(create_conn(host.strip("[]"), int(port), **same), 2)
        connection.close()
    except TimeoutError:
        return silence
    except socket.gaierror:
        return f"the host {host} is not known"
    except ConnectionRefusedError:
        return "connection refused. Is the broker running?"
    except ssl.SSLCertVerificationError as error:
        return f"its TLS certificate is not trusted ({error.verify_message}). See --tls-ca"
    except errors.UnsupportedSaslMechanismError:
        return f"it does not offer SASL {options['sasl_mechanism']}. See --sasl-mechanism"
    except errors.IllegalSaslStateError:
        return "it does not use SASL on this port"
    except errors.BrokerResponseError as error:
        if error.errno == 58:  # SASL_AUTHENTICATION_FAILED
            return "authentication failed: the SASL user or password is wrong"
    except (errors.KafkaError, OSError, ValueError, EOFError):
        pass
    tried = options["security_protocol"]
    return f"it closed a {tried} connection. Check --tls and --sasl-username against the broker"
