"""Memos that arrive over HTTP: reading one, and publishing one."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from starlette.requests import ClientDisconnect

from underlier.model.errors import UnderlierError
from underlier.model.memo import Reading
from underlier.parser import MAX_BYTES
from underlier.sending import open_memo_sender
from underlier.sources.isolated import parse_isolated
from underlier.sources.memo_files import MemoFile
from underlier.web.api import Done
from underlier.web.context import CurrentMirror, kafka_write
from underlier.web.guard import require_token

log = logging.getLogger(__name__)
router = APIRouter()

MAX_UPLOADS = 8
UPLOAD_SECONDS = 30


def raw_body(description: str) -> dict[str, object]:
    """OpenAPI's description of a request body, for routes that read their own."""
    content = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    return {"requestBody": {"required": True, "description": description, "content": content}}


_RAW_BODY = raw_body("A memo as text, PDF, Markdown or HTML; or OCC's report, index or RSS")


class UploadLimits:
    """Bounds the memory and the processor time that uploads can take from the price streams."""

    def __init__(self) -> None:
        self.open = 0
        self.parser = asyncio.Lock()


@contextmanager
def upload_slot(request: Request) -> Iterator[None]:
    upload_limits: UploadLimits = request.app.state.upload_limits
    if upload_limits.open >= MAX_UPLOADS:
        raise HTTPException(429, "too many uploads at once: try again", {"Retry-After": "1"})
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "send the file as the body (curl --data-binary), not as a form")
    upload_limits.open += 1
    try:
        yield
    finally:
        upload_limits.open -= 1


async def _upload(request: Request) -> AsyncIterator[bytes]:
    with upload_slot(request):
        yield await read_body(request, MAX_BYTES)


Upload = Annotated[bytes, Depends(_upload)]
Source = Annotated[str, Query(max_length=200, description="Where it came from, for the record")]


async def read_body(request: Request, limit: int) -> bytes:
    too_large = HTTPException(413, f"the body is over the limit of {limit:,} bytes")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(UPLOAD_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, f"the body did not arrive in {UPLOAD_SECONDS} seconds") from None
    if not body:
        raise UnderlierError("the body is empty")
    return bytes(body)


@router.post("/parse", openapi_extra=_RAW_BODY)
async def parse(request: Request, memo: Upload, source: Source = "upload") -> Reading:
    """Read a memo and publish nothing. One that cannot be read is a 200 too: see `outcome`."""
    async with request.app.state.upload_limits.parser:
        return await asyncio.to_thread(parse_isolated, memo, source)


@router.post(
    "/memos", status_code=202, dependencies=[Depends(require_token)], openapi_extra=_RAW_BODY
)
async def send_memo(mirror: CurrentMirror, memo: Upload, source: Source = "upload") -> Done:
    """Put a memo on the memos topic, for the parser. Sending one twice is harmless."""
    async with kafka_write(), open_memo_sender(mirror.cluster, log.warning) as sender:
        await sender.send(MemoFile(source, memo))
    return Done()
