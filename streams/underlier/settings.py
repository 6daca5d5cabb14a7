"""Every setting. Each is a command-line flag, and an UNDERLIER_* variable of the same name."""

import os
from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from underlier.model.quote import MarkRule
from underlier.model.symbols import Convention
from underlier.pricing.rules import Rules

# Settings whose flag repeats. A variable has their values with semicolons between them.
REPEATED = ("quotes_topic", "quote_fields")


def _user_folder(variable: str, default: str) -> Path:
    return Path(os.environ.get(variable) or Path.home() / default) / "underlier"


class Settings(BaseSettings):
    """The settings of one process, from its arguments or else from UNDERLIER_* variables."""

    model_config = SettingsConfigDict(env_prefix="UNDERLIER_", env_ignore_empty=True, frozen=True)

    broker: str | None = Field(
        default=None,
        description="HOST:PORT,... of a cluster, or `local` or `memory`. "
        "Default: the broker that `underlier up` runs here.",
    )
    prefix: str = Field(
        default="occ.",
        pattern=r"^[A-Za-z0-9._-]{0,100}$",
        description="The start of each topic name.",
    )
    tls: bool = Field(default=False, description="Connect with TLS.")
    tls_ca: Path | None = Field(
        default=None, description="PEM certificates to trust. Implies --tls."
    )
    tls_cert: Path | None = Field(
        default=None, description="PEM client certificate. Implies --tls."
    )
    tls_key: Path | None = Field(default=None, description="PEM key of the client certificate.")
    sasl_mechanism: Literal[
        "PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "AWS_MSK_IAM"
    ] = Field(
        default="PLAIN", description="PLAIN and SCRAM need a SASL user. AWS_MSK_IAM implies --tls."
    )
    sasl_username: str | None = Field(
        default=None, description="Log in with SASL as this user, or as this OAuth client."
    )
    sasl_password: SecretStr | None = Field(
        default=None, description="Prefer the variable: other users can see a flag."
    )
    oauth_url: str | None = Field(
        default=None,
        description="The token endpoint that takes the SASL user and password as a client's id "
        "and secret. Implies OAUTHBEARER.",
    )
    oauth_scope: str | None = Field(default=None, description="The scope to ask --oauth-url for.")
    oauth_token_file: Path | None = Field(
        default=None, description="A token that another program keeps fresh. Implies OAUTHBEARER."
    )
    oauth_extensions: str | None = Field(
        default=None, description="NAME=VALUE,... to send with the token, such as logicalCluster."
    )
    aws_region: str | None = Field(
        default=None, description="For AWS_MSK_IAM. Default: the broker's name, or AWS_REGION."
    )
    data_dir: Path = Field(
        default_factory=lambda: _user_folder("XDG_DATA_HOME", ".local/share"),
        description="The local broker's data, and the address of the running one.",
    )

    cache_dir: Path = Field(
        default_factory=lambda: _user_folder("XDG_CACHE_HOME", ".cache"),
        description="Where Apache Kafka is kept once Maven has fetched it.",
    )
    kafka_port: int = Field(
        default=0,
        ge=0,
        le=65535,
        description="Port of the local broker. 0: 9092 if free, else any.",
    )

    mark: MarkRule = Field(
        default="auto",
        description="A leg's mark: `auto` is the newer of the last trade and the midpoint.",
    )
    max_spread: float = Field(
        default=10,
        ge=0,
        le=200,
        description="A midpoint counts if the spread is within this percent of it, or 5 cents.",
    )
    skip_extended_hours: bool = Field(
        default=False, description="Trades marked as outside the regular session set no price."
    )
    stale_after: float = Field(
        default=300, gt=0, le=1e10, description="Seconds after which a leg's quote is stale."
    )
    symbols: Convention = Field(default="occ", description="How the feed spells its symbols.")
    aliases: Path | None = Field(
        default=None, description="A file with a line `FEED SYMBOL,OCC SYMBOL` for each exception."
    )

    quotes_topic: str | None = Field(
        default=None,
        description="Read quotes from this topic of yours, and not from ours. Repeats. "
        "Commands other than `worker` and `up` follow the workers by default.",
    )
    quote_fields: str | None = Field(
        default=None,
        description="Where its records have our fields: [TOPIC:]symbol=instrument.ticker,"
        "last=trade.px:e-4,ts=at:us. Repeats, for topics that differ.",
    )
    look_back: float = Field(
        default=7,
        ge=0,
        le=36_500,
        description="The most days of your topic that a first start searches for legs' quotes.",
    )
    schema_registry: str | None = Field(
        default=None, description="The URL of the registry for Avro and Protobuf quotes."
    )
    schema_registry_username: str | None = Field(
        default=None, description="Log in to it as this user, or with this API key."
    )
    schema_registry_password: SecretStr | None = Field(
        default=None, description="Prefer the variable: other users can see a flag."
    )
    schema_registry_token: SecretStr | None = Field(
        default=None, description="A bearer token, in place of a user and password."
    )
    schema_registry_ca: Path | None = Field(
        default=None, description="PEM certificates to trust for it."
    )
    schema_registry_cert: Path | None = Field(
        default=None, description="PEM client certificate for it."
    )
    schema_registry_key: Path | None = Field(
        default=None, description="PEM key of that certificate."
    )

    partitions: int = Field(default=4, ge=1, le=4096, description="For topics that we create.")
    replication: int = Field(
        default=0, ge=0, description="For topics that we create. 0: three, or as many as brokers."
    )
    price_history: int = Field(
        default=1,
        ge=1,
        le=100_000,
        description="Hours for which the price topics keep every tick, for `watch --at`.",
    )
    conflate_ms: int = Field(
        default=0, ge=0, description="Publish each root at most this often. 0: every tick."
    )
    max_skew: float = Field(
        default=60, ge=0, description="Seconds that a quote's time may be ahead of the clock."
    )
    checkpoint_every: float = Field(default=5, gt=0, description="Seconds between checkpoints.")
    session_timeout: float = Field(
        default=10, ge=1, description="Seconds of silence after which a worker's roots move on."
    )
    accept_loss: bool = Field(
        default=False, description="Run although Kafka has deleted records of the book."
    )
    host: str = Field(default="127.0.0.1", description="The address to listen on.")
    port: int | None = Field(
        default=None,
        ge=0,
        le=65535,
        description="HTTP port: of the page (8080 if free), or of a worker's health and metrics.",
    )
    token: SecretStr | None = Field(
        default=None, description="Needed to write through the page or the API. Default: random."
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="The least severity that is logged."
    )
    log_format: Literal["auto", "text", "json"] = Field(
        default="auto", description="`auto` is text on a terminal and JSON elsewhere."
    )

    @field_validator(*REPEATED, mode="before")
    @classmethod
    def _joined(cls, value: object) -> object:
        return ";".join(value) or None if isinstance(value, list | tuple) else value

    @property
    def rules(self) -> Rules:
        """The pricing rules that these settings give."""
        return Rules(
            mark=self.mark,
            stale_after_ms=int(self.stale_after * 1000),
            max_spread_bp=round(self.max_spread * 100),
            extended_hours=not self.skip_extended_hours,
        )
