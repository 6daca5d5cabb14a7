"""A Faust agent of your own on occ.prices. It prints each live price to Faust's log.

BROKER=127.0.0.1:9092 python examples/faust_agent.py worker --without-web
"""

import os

import faust

from underlier import Price

BROKER, PREFIX = os.environ.get("BROKER", "127.0.0.1:9092"), os.environ.get("PREFIX", "occ.")

app = faust.App("price-printer", broker=f"kafka://{BROKER}", value_serializer="raw")
kept: dict[str, tuple[int, int, int]] = {}


def is_news(price: Price) -> bool:
    """The subscriber's rule: delivery is at least once, so a price may come again."""
    place = price.seq, price.rev, len(price.stale)
    last = kept.get(price.root, (-1, -1, -1))
    if place <= last or price.rev < last[1]:
        return False
    kept[price.root] = place
    return True


@app.agent(app.topic(f"{PREFIX}prices"))
async def show(records: faust.StreamT[bytes]) -> None:
    async for record in records:
        price = Price.model_validate_json(record)
        if is_news(price) and price.state == "live":
            print(f"{price.root} {price.price}")


if __name__ == "__main__":
    app.main()
