"""The routes put together, and the one place where a failure becomes a status and a line."""

import asyncio
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from aiokafka.errors import KafkaError
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import ASGIApp

from underlier.model.errors import UnderlierError
from underlier.web import api, chains, changes, closes, decisions, events, page, positions, uploads
from underlier.web.guard import OriginGuard
from underlier.web.mirror import Mirror


def create_app(mirror: Mirror, token: str, *, story: Sequence[str]) -> ASGIApp:
    app = FastAPI(
        title="Underlier",
        summary="Synthetic underlying prices of adjusted option and futures roots",
        version=version("underlier"),
        openapi_url="/api/openapi.json",
        # FastAPI's own viewers load their scripts from another host.
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        responses={"4XX": {"model": api.Failure}, 503: {"model": api.Failure}},
        exception_handlers=dict.fromkeys(
            (UnderlierError, KafkaError, RequestValidationError), _failure
        ),
    )
    app.state.mirror = mirror
    app.state.token = token
    # Only the demo has one: the lines that it has told so far.
    app.state.story = story
    app.state.upload_limits = uploads.UploadLimits()
    app.state.valuation_state = positions.ValuationState()
    app.state.changes_lock = asyncio.Lock()
    app.state.past_prices_lock = asyncio.Lock()
    for public in (
        api.router,
        changes.router,
        events.router,
        uploads.router,
        positions.router,
        closes.router,
        chains.router,
    ):
        app.include_router(public, prefix="/api")
    for private in (page.router, decisions.router, positions.page_router):
        app.include_router(private, prefix="/page", include_in_schema=False)
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    return OriginGuard(app, mirror.cluster.settings.host)


async def _failure(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, KafkaError):
        return JSONResponse({"detail": f"Kafka: {error}"}, 503)
    detail = str(error)
    if isinstance(error, RequestValidationError):
        detail = "; ".join(
            f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors()[:3]
        )
    return JSONResponse({"detail": detail}, 400)
