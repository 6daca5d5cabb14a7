"""Reads one file in chunks of table rows or of messages. The content shows the format."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from typing import Any

from underlier.model.errors import BadRecord, UnderlierError
from underlier.sources.decoding import MAX_LINE, text_blocks
from underlier.sources.files import InputFile
from underlier.sources.quotes.messages import dbn
from underlier.sources.quotes.messages.documents import Messages, json_messages
from underlier.sources.quotes.messages.json_tables import document_cells, is_record, record_cells
from underlier.sources.quotes.options import QuoteOptions
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.tables.cells import as_csv, csv_cells
from underlier.sources.quotes.tables.columns import unrecognised
from underlier.sources.quotes.tables.header import TITLE_LINES, CsvHeader, find_header
from underlier.sources.quotes.tables.layout import Cells
from underlier.sources.quotes.tables.parquet import parquet_cells
from underlier.sources.tables.containers import container_of
from underlier.sources.tables.workbooks import Sheet, sheets

FileChunk = Cells | Messages

_starts_json = re.compile(r"\s*(?:[\[\s]*\{|\[[\[\]\s]*$)").match
_OUR_QUOTE_FIELDS = frozenset({"last", "bid", "ask", "cancels", "halted", "firm"})


class WorkbookWithoutQuotes(UnderlierError):
    """A workbook in which no sheet holds quotes."""


def chunks_of(file: InputFile, options: QuoteOptions, skips: Skips) -> Iterator[FileChunk]:
    name = file.name
    with file.open() as stream:
        container = container_of(stream, name)
        if container == "workbook":
            yield from _sheet_chunks(sheets(stream, name), name, options, skips)
        elif container == "parquet" or options.format == "parquet":
            yield from parquet_cells(stream, name, options.columns)
        elif stream.peek(4)[:4] in dbn.MAGIC:
            yield from _text_chunks(dbn.dbn_blocks(stream, name), file, QuoteOptions(), skips)
        else:
            yield from _text_chunks(
                text_blocks(stream, name, prompt=file.is_pipe), file, options, skips
            )


def _text_chunks(
    blocks: Iterator[str], file: InputFile, options: QuoteOptions, skips: Skips
) -> Iterator[FileChunk]:
    name = file.name
    start, header, is_json = _read_opening(blocks, name, options)
    blocks = chain([start], blocks)
    if options.format == "json" or is_json:
        for messages in json_messages(blocks, name, skips):
            yield from _json_chunks(messages, file, options)
    elif header:
        yield from csv_cells(header, blocks, name, options.columns, skips)
    elif start.strip():
        raise unrecognised(name, start.lstrip().partition("\n")[0].strip())


def _sheet_chunks(
    worksheets: Iterator[Sheet], name: str, options: QuoteOptions, skips: Skips
) -> Iterator[Cells]:
    unrecognised_sheets, any_read = {}, False
    for sheet in worksheets:
        place, blocks = f"{name} [{sheet.name}]", as_csv(sheet.rows)
        start = next(blocks, "")
        header = find_header(start.split("\n", TITLE_LINES + 3), place, options.columns)
        if header is None:
            unrecognised_sheets[place] = start.lstrip('\n,"').partition("\n")[0]
            continue
        any_read = True
        header = header._replace(metadata={**header.metadata, "sheet": sheet.name})
        yield from csv_cells(header, chain([start], blocks), place, options.columns, skips)
    for place, first in unrecognised_sheets.items():
        if not any_read:
            raise WorkbookWithoutQuotes(str(unrecognised(place, first)))
        skips.add(place, BadRecord("other-file", "the sheet has no header with a time and a price"))


def _read_opening(
    blocks: Iterator[str], name: str, options: QuoteOptions
) -> tuple[str, CsvHeader | None, bool]:
    """The text up to the first header or message at least; that header; whether it is a message.

    A capture may open with a banner or in mid-message, so the first line is not enough.
    """
    start = ""
    for block in blocks:
        start += block
        blank = start.count("\n", 0, len(start) - len(start.lstrip()))
        lines = start.split("\n", blank + TITLE_LINES + 3)[blank:]
        starts = (at for at, line in enumerate(lines[:TITLE_LINES]) if _starts_json(line))
        json_at = None if options.format == "csv" else next(starts, None)
        if header := find_header(lines[:json_at], name, options.columns):
            return start, header._replace(lines=header.lines + blank), False
        if json_at is not None:
            return start, None, True
        if len(lines) > TITLE_LINES:
            break
        if len(start) > MAX_LINE:
            raise unrecognised(name, lines[0][:80])
    return start, None, False


def _json_chunks(messages: Messages, file: InputFile, options: QuoteOptions) -> Iterator[FileChunk]:
    """Sorts JSON values into a feed's messages, rows of a table, and documents with tables."""
    live = options.stamp_now and file.is_pipe

    def kind_of(value: Any) -> str:
        if not isinstance(value, dict) or _is_message(value, live):
            return "message"
        return "record" if is_record(value) else "document"

    values = messages.values
    if not values or kind_of(values[0]) == kind_of(values[-1]) == "message":
        yield messages
        return
    numbered_values = zip(
        messages.lines.to_pylist(), map(values.__getitem__, range(len(values))), strict=True
    )
    for kind, group in groupby(numbered_values, lambda pair: kind_of(pair[1])):
        lines, group_values = zip(*group, strict=True)
        name, user_columns = file.name, options.columns
        if kind == "message":
            yield Messages.of(lines, group_values)
        elif kind == "record":
            yield from _or_else(
                record_cells(group_values, lines, name, user_columns),
                [Messages.of(lines, group_values)],
            )
        else:
            for line, document in zip(lines, group_values, strict=True):
                # One row may have a field with objects in it.
                row = record_cells([document], [line], name, user_columns)
                tables = _or_else(document_cells(document, name, user_columns), row)
                yield from _or_else(tables, [Messages.of([line], [document])])


def _or_else(chunks: Iterator[FileChunk], otherwise: Iterable[FileChunk]) -> Iterator[FileChunk]:
    first = next(chunks, None)
    return iter(otherwise) if first is None else chain([first], chunks)


def _is_message(value: dict[str, Any], live: bool) -> bool:
    if "ev" in value or "hd" in value or ("T" in value and ("S" in value or "o" not in value)):
        return True
    # From a live pipe, our record needs no time, whatever other times it holds.
    timed = "ts" in value or (live and "symbol" in value)
    return (timed and not _OUR_QUOTE_FIELDS.isdisjoint(value)) or value.keys() == {
        "schema",
        "payload",
    }
