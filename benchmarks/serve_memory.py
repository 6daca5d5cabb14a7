"""The memory of `underlier serve` on a book of many years, on a local Apache Kafka.

python benchmarks/serve_memory.py [YEARS...]

Each trading day has OCC's report of 520 roots or so, and each year 1,100 memos the size of the
samples. A root stays in the report for six months.
"""

import asyncio
import re
import subprocess
import sys
import tempfile
import urllib.request
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from string import ascii_uppercase

from underlier.book.seen_list_items import SeenListItems
from underlier.brokers.local import LocalKafka
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.readings import publish_reading
from underlier.kafka.writer import open_writer
from underlier.model.memo import Reading
from underlier.model.news import Listing, News, Report
from underlier.model.times import day_start
from underlier.parser import parse_memo
from underlier.samples import memo_paths
from underlier.settings import Settings

MEMOS_A_YEAR, LISTED_DAYS = 1100, 175


def readings(years: int) -> Iterator[Reading]:
    """In the order of their days. Each memo is the Wyndham sample, under other symbols."""
    sample = next(path for path in memo_paths() if "wyndham" in path.name).read_text()
    template = parse_memo(sample).encode().decode()
    names = ("".join(letters) for letters in product(ascii_uppercase, repeat=3))
    listed: dict[str, tuple[date, Listing]] = {}
    first, count = date.today() - timedelta(days=365 * years), 0
    for day in (first + timedelta(days=n) for n in range(365 * years)):
        if day.weekday() > 4:
            continue
        while count < (day - first).days * MEMOS_A_YEAR / 365:
            name, count = next(names), count + 1
            text = re.sub("WYN|(W)H", lambda m, name=name: name + "H" * bool(m[1]), template)
            text = re.sub(r"2018-0[56]-\d\d", str(day), text.replace("43142", str(count)))
            text = re.sub(r'(id":")[0-9a-f]{6}', rf"\g<1>{count:06}", text)
            yield Reading.decode(text.encode()).received(day_start(day))
            listed[f"{name}D1"] = day, Listing(shares={f"{name}D": 100, f"{name}H": 100})
        listed = {root: pair for root, pair in listed.items() if (day - pair[0]).days < LISTED_DAYS}
        roots = {root: listing for root, (_, listing) in listed.items()}
        news = News(memo_id=str(day), report=Report(id=str(day), day=day, whole=True, roots=roots))
        reading = Reading(memo={"id": str(day), "date": day}, outcome="accepted", news=news)
        yield reading.received(day_start(day))


async def fill(cluster: Cluster, years: int) -> None:
    await ensure_topics(cluster)
    seen = SeenListItems()
    async with open_writer(cluster) as writer:
        for reading in readings(years):
            if reading.news:
                reading = reading.model_copy(update={"news": (news := seen.only_new(reading.news))})
                seen.add(news)
            await publish_reading(writer, cluster.topics, reading)


def peak_megabytes(cluster: Cluster) -> int:
    """Once `serve` has read the book and answered for the page's board."""
    flags = ["--broker", cluster.address, "--prefix", cluster.settings.prefix, "--port", "0"]
    command = [sys.executable, "-m", "underlier", "serve", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as serve:
        try:
            page = re.search(r"http://[^/#\s]+", serve.stdout.readline())[0]
            urllib.request.urlopen(f"{page}/page/book").read()
            status = Path(f"/proc/{serve.pid}/status").read_text()
            return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) // 1024
        finally:
            serve.terminate()


def main(*years: str) -> None:
    print(f"{'Years':>5} {'MB':>5}")
    with (
        tempfile.TemporaryDirectory() as data,
        LocalKafka(Path(data), Settings().cache_dir) as kafka,
    ):
        for count in map(int, years or (1, 10)):
            cluster = Cluster(kafka.address, Settings(prefix=f"years{count}."))
            asyncio.run(fill(cluster, count))
            print(f"{count:>5} {peak_megabytes(cluster):>5}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
