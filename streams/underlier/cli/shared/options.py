"""Settings as flags, and the options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

import typer
from pydantic import SecretStr, ValidationError

from underlier.model.errors import UnderlierError, describe

GROUPS = {
    "Connection": (
        "broker prefix tls tls_ca tls_cert tls_key sasl_mechanism sasl_username sasl_password "
        "oauth_url oauth_scope oauth_token_file oauth_extensions aws_region data_dir"
    ),
    "Local broker": "kafka_port cache_dir",
    "Web": "host port token",
    "Health and metrics": "host port",
    "Symbols": "symbols aliases",
    "Quote topics": (
        "quotes_topic quote_fields schema_registry schema_registry_username "
        "schema_registry_password schema_registry_token schema_registry_ca schema_registry_cert "
        "schema_registry_key"
    ),
    "Marks": "mark max_spread skip_extended_hours",
    "Pricing": "mark max_spread skip_extended_hours stale_after",
    "New topics": "partitions replication price_history",
    "Connector": "aliases partitions replication log_level log_format",
    "Worker": (
        "partitions replication price_history conflate_ms max_skew checkpoint_every "
        "session_timeout log_level log_format accept_loss look_back"
    ),
}

Json = Annotated[bool, typer.Option("--json", help="One JSON object a line, for programs.")]
GoneToo = Annotated[
    bool, typer.Option("--all", help="Roots that left OCC's report over 30 days ago too.")
]
Memos = Annotated[
    list[Path],
    typer.Option("--memos", metavar="PATH", help="A memo, or a folder of them. Repeats."),
]
Quotes = Annotated[
    list[str] | None,
    typer.Option("--quote", metavar="SYM=PRICE", help="The price of one leg. Repeats."),
]

Command = Callable[..., None]


def day_option(*names: str, help: str) -> Any:
    """An option that takes a date, for a parameter of type `date | None`."""

    def parse(text: str) -> date:
        try:
            return date.fromisoformat(text)
        except ValueError:
            raise typer.BadParameter(f"{text!r} is not a date like 2018-06-01") from None

    return typer.Option(*names, parser=parse, metavar="YYYY-MM-DD", help=help)


def quote_pairs(pairs: list[str] | None) -> dict[str, str]:
    """Each symbol's price, from the values of --quote."""
    # Here, so that a worker does not load it.
    from underlier.contracts.marks import typed_prices

    return typed_prices(pairs or ())


def with_settings(*groups: str) -> Callable[[Command], Command]:
    """Gives a command the flags of these GROUPS, and hands it them as its `settings` argument."""
    # Here, so that a command that has no settings does not load them.
    from underlier.settings import Settings

    names = {name: group for group in groups for name in GROUPS[group].split()}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            flags = {name: arguments.pop(name) for name in names}
            try:
                settings = Settings(**{k: v for k, v in flags.items() if v is not None})
            except ValidationError as error:
                raise UnderlierError(f"setting {describe(error)}") from None
            command(settings=settings, **arguments)

        hints = get_type_hints(command, include_extras=True)
        parameters = [
            parameter.replace(annotation=hints[name])
            for name, parameter in inspect.signature(command).parameters.items()
            if name != "settings"
        ]
        parameters += [_flag(name, group) for name, group in names.items()]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _flag(name: str, group: str) -> inspect.Parameter:
    """The command parameter for one setting."""
    from underlier.settings import REPEATED, Settings

    field = Settings.model_fields[name]
    kind: Any = str if field.annotation == SecretStr | None else field.annotation
    kind = list[str] if name in REPEATED else kind
    choices = get_args(kind) if get_origin(kind) is Literal else ()
    help_parts = [field.description or ""]
    if choices:
        help_parts.append(f"One of {', '.join(choices)}.")
    if field.default_factory is None and field.default not in (None, False):
        help_parts.append(f"Default: {field.default}")
    option = typer.Option(
        "--" + name.replace("_", "-"),
        help=" ".join(help_parts),
        metavar="<name>" if choices else None,
        rich_help_panel=f"{group} (also UNDERLIER_* variables)",
        show_default=False,
    )
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )
