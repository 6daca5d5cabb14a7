"""`Book.fetch`: OCC's report and Alpaca's terms, with the addresses that variables give."""

import asyncio
import os
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor

from underlier.book.archive import Archive
from underlier.client.arguments import warn
from underlier.feeds.options import OCC_REPORT_URL, FeedOptions
from underlier.feeds.reference.fetch import Fetcher
from underlier.settings import Settings


def with_fetched_terms(book: Archive, roots: Collection[str] | None) -> Archive:
    """The book with today's fetched terms. What could not be fetched gives a warning."""
    report_url = os.environ.get("UNDERLIER_OCC_REPORT_URL") or OCC_REPORT_URL
    reference_url, feed = os.environ.get("UNDERLIER_REFERENCE_URL"), FeedOptions.from_variables()
    messages: list[str] = []
    fetcher = Fetcher(Settings().cache_dir, report_url, reference_url, feed, None, messages.append)
    # In a thread, since a notebook's own event loop is running in this one.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, fetcher.add_terms(book, roots)).result()
    warn(messages)
    return book
