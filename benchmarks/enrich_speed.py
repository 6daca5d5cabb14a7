"""`underlier enrich` against a hand-written DuckDB as-of join, from Parquet to Parquet.

python benchmarks/enrich_speed.py [--rows N] [--symbols] [--floats] [--runs N]

One row in a hundred is adjusted. DuckDB is given the terms as tables, which `enrich` has to read
from memos, and one thread, on which it uses the least CPU. It adds the same columns, and the two
outputs are compared cell by cell before any figure is printed. Start-up counts for both.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from itertools import islice, product
from pathlib import Path
from string import ascii_uppercase

FIRST_DAY, EVENT_DAY = date(2018, 1, 2), date(2018, 6, 1)
# Of each 100 stocks, one has been spun off from before the history, and so has an adjusted root.
STOCKS = ["T" + "".join(letters) for letters in islice(product(ascii_uppercase, repeat=3), 500)]
PARENTS = STOCKS[::100]
# These split two for one during it, so their earlier contracts become others.
SPLITTING = STOCKS[50::100]
# Four expirations, ten strikes, and calls and puts.
ROWS_A_ROOT = 80

SPIN_OFF = """#{number}
Date: December 20, 2017
Subject: {stock} Inc. - Distribution
Option Symbol: {stock}
New Symbol: {stock}1
Date: 12/27/17

Contract Adjustment
Effective Date: December 27, 2017
Option Symbol: {stock} changes to {stock}1
Strike Divisor: 1
Contracts Multiplier: 1
New Multiplier: 100 (e.g., a premium of 1.50 yields $150; a strike of 30 yields $3,000.00)
New Deliverable Per Contract:
1) 100 {stock} Inc. ({stock}) Common Shares
2) 25 {child} Inc. ({child}) Common Shares
3) $12.50 Cash

Pricing
The underlying price for {stock}1 will be determined as follows:
{stock}1 = {stock} + 0.25 ({child}) + 0.125
"""
SPLIT = """#{number}
Date: May 21, 2018
Subject: {stock} Inc. - 2 For 1 Stock Split
Option Symbol: {stock}
Date: 6/1/18

Contract Adjustment
Effective Date: June 1, 2018
Option Symbol: {stock} remains {stock}
Strike Divisor: 2
Contracts Multiplier: 2
New Multiplier: 100 (e.g., a premium of 1.50 yields $150; a strike of 30 yields $3,000.00)
New Deliverable Per Contract:
100 {stock} Inc. ({stock}) Common Shares

Pricing
The underlying price for {stock} will be determined as follows:
{stock} = {stock}
"""

CLOSES = f"""
select symbol, date, round((40 + hash(symbol) % 160) * (1 + hash(symbol, date) % 300 / 1e4)
    / if(list_contains($splitting, symbol) and date >= '{EVENT_DAY}', 2, 1), 2) as close
from (select unnest($days) as date), (select unnest($stocks) as symbol) order by date, symbol
"""
# Quotes that fit the underlying, but for one in a thousand, which is far too cheap.
CHAIN = """
with roots as (
    select date, symbol, symbol as root, close as price from closes
    where not list_contains($parents, symbol)
    union all
    select date, root[:-2], root, sum(weight * close) + any_value(cash)
    from legs join closes using (symbol) group by all
), contracts as (
    select *, date_trunc('month', date + interval (months) month)::date + 14 as expiration,
        round(price / 5) * 5 + (step - 4) * 2.5 as strike
    from roots, range(1, 5) m(months), (values ('C'), ('P')) r(option_type), range(10) s(step)
), valued as (
    select *, hash(date, root, months, step) as chance,
        greatest(if(option_type = 'C', price - strike, strike - price), 0) + 0.2
            + chance % 300 / 100 as fair,
        fair / if(chance % 1000 = 0 and option_type = 'C', 4, 1) as mid
    from contracts
)
select symbol as underlying_symbol, date as quote_date, {contract}, round(mid * 0.98, 2) as bid,
    round(mid * 1.02, 2) as ask, (chance % 977)::int as volume,
    (chance % 9973)::int as open_interest
from valued order by date, root, expiration, option_type, strike limit $rows
"""
OSI = """{root} || strftime(expiration, '%y%m%d') || option_type
    || lpad(({strike} * 1000)::int::text, 8, '0')"""
PARTS = "root, expiration, strike, option_type"
PARTS_OF_SYMBOL = """, rtrim(option_symbol[:-16]) as root, option_symbol[-9] as option_type,
    strptime(option_symbol[-15:-10], '%y%m%d')::date as expiration,
    option_symbol[-8:]::int / 1000 as strike"""

# The small tables are joined first, so that the chain meets one as-of join.
PRICES = """
    select symbol as root, date, close::decimal(18, 6) as price, 'ordinary' as terms from closes
    union all
    select root, date, (sum(weight * close) + any_value(cash))::decimal(18, 6), 'final'
    from 'legs.parquet' join closes using (symbol) group by all
    having count(*) = any_value(leg_count)
"""
PEER = """
with closes as (select symbol, date, close::decimal(12, 4) as close from 'closes.parquet'),
prices as ({prices}), chain as not materialized (
    select * {parts} from read_parquet('chain.parquet', file_row_number = true)
), priced as (
    select chain.*, if(prices.date = quote_date, price, null) as price, terms
    from chain asof left join prices on chain.root = prices.root and quote_date >= prices.date
), broken as (
    select root, quote_date, expiration, strike from chain join prices using (root)
    where terms = 'final' and date = quote_date and root like '%1'
    group by all
    having count(*) = 2 and (
        sum(if(option_type = 'C', bid - price
            + strike * exp(-0.06 * (expiration - quote_date) / 365), -ask))
            > any_value(price * 0.002 + 0.01)
        or sum(if(option_type = 'C', ask - price + strike
            + price * 0.04 * (expiration - quote_date) / 365, -bid))
            < -any_value(price * 0.002 + 0.01))
), gains as (
    select *, (price - strike::decimal(12, 3)) * if(option_type = 'C', 1, -1) as gain from priced
)
select {columns}, {contract} as underlier_contract,
    price::{figure} as underlier_price, 100::{figure} as underlier_multiplier,
    gain > 0 as underlier_in_the_money, greatest(gain, 0)::{figure} as underlier_intrinsic,
    terms as underlier_terms,
    nullif(concat_ws('; ', if(ask + (price::double * 0.002 + 0.01) < gain::double, {below}, null),
        if(broken.root is not null, {parity}, null)), '') as underlier_doubts,
    if(price is null, 'no close for ' || gains.root || ' on ' || gains.quote_date, null)
        as underlier_problem,
    if(price is null, null, 'close') as underlier_priced_at,
    if(split_on is not null, {became}, null) as underlier_became,
    ratio::{figure} as underlier_became_contracts, split_on as underlier_became_on
from gains left join broken using (root, quote_date, expiration, strike)
left join (
    select * from (select distinct root, quote_date, expiration from chain semi join
        'splits.parquet' using (root)) join 'splits.parquet' using (root)
    where quote_date < split_on and split_on <= expiration
) using (root, quote_date, expiration)
order by file_row_number
"""
# For scale: less work than `enrich` does. It checks nothing, follows no contract, and lets the join
# shuffle the rows.
BARE_PEER = """
with closes as (select symbol, date, close::decimal(12, 4) as close from 'closes.parquet'),
prices as ({prices}), chain as (select * {parts} from 'chain.parquet'),
gains as (
    select chain.*, price, terms,
        (price - strike::decimal(12, 3)) * if(option_type = 'C', 1, -1) as gain
    from chain asof left join prices on chain.root = prices.root and quote_date >= prices.date
)
select {columns}, {contract} as underlier_contract,
    price::{figure} as underlier_price, 100::{figure} as underlier_multiplier,
    gain > 0 as underlier_in_the_money, greatest(gain, 0)::{figure} as underlier_intrinsic,
    terms as underlier_terms, null::text as underlier_doubts,
    if(price is null, 'no close', null) as underlier_problem
from gains
"""
RUN_PEER = """
import duckdb, sys
db = duckdb.connect(config={"threads": 1})
db.execute("set enable_progress_bar = false; " + sys.argv[1])
"""


def write_inputs(rows: int, symbols: bool) -> None:
    """Write the memos, closes and chain here, and the terms as tables for DuckDB."""
    import duckdb

    from underlier.model.calendar import is_business_day

    Path("memos").mkdir()
    for number, stock in enumerate([*PARENTS, *SPLITTING], 40_000):
        memo = SPIN_OFF if stock in PARENTS else SPLIT
        child = STOCKS[STOCKS.index(stock) + 1]
        Path(f"memos/{stock}.txt").write_text(memo.format(number=number, stock=stock, child=child))
    count = -(-rows // (len(STOCKS) * ROWS_A_ROOT))
    # A short history starts nearer to the splits.
    first = max(FIRST_DAY, EVENT_DAY - timedelta(count))
    days = list(islice(filter(is_business_day, (first + timedelta(n) for n in range(9999))), count))
    db = duckdb.connect()
    db.execute(
        f"create table closes as {CLOSES}", {"days": days, "stocks": STOCKS, "splitting": SPLITTING}
    )
    db.execute(
        "create table legs (root text, symbol text, weight decimal(5, 2), cash decimal(5, 3), "
        "leg_count int); create table splits (root text, split_on date, ratio int)"
    )
    for stock in PARENTS:
        for leg, weight in ((stock, 1), (STOCKS[STOCKS.index(stock) + 1], 0.25)):
            db.execute("insert into legs values (?, ?, ?, 0.125, 2)", [f"{stock}1", leg, weight])
    db.executemany("insert into splits values (?, ?, 2)", [[s, EVENT_DAY] for s in SPLITTING])
    for table in ("closes", "legs", "splits"):
        db.execute(f"copy {table} to '{table}.parquet'")
    osi = OSI.format(root="rpad(root, 6, ' ')", strike="strike")
    chain = CHAIN.format(contract=f"{osi} as option_symbol" if symbols else PARTS)
    db.execute(f"copy ({chain}) to 'chain.parquet'", {"parents": PARENTS, "rows": rows})


def write_queries(symbols: bool, floats: bool) -> None:
    from underlier.enrich.checks import ASK_BELOW_INTRINSIC, OUTSIDE_PARITY

    own = "option_symbol" if symbols else PARTS
    contract = OSI.format(root="root", strike="strike")
    for name, query in (("peer", PEER), ("bare", BARE_PEER)):
        query = query.format(
            prices=PRICES,
            parts=PARTS_OF_SYMBOL if symbols else "",
            columns=f"underlying_symbol, quote_date, {own}, bid, ask, volume, open_interest",
            contract="replace(option_symbol, ' ', '')" if symbols else contract,
            became=OSI.format(root="root", strike="round(strike / ratio, 2)"),
            figure="double" if floats else "decimal(38, 20)",
            below=f"$${ASK_BELOW_INTRINSIC}$$",
            parity=f"$${OUTSIDE_PARITY}$$",
        )
        Path(f"{name}.sql").write_text(f"copy ({query}) to '{name}.parquet'")


def differing_rows() -> int:
    """How many rows of the two outputs differ in any cell, or in their place."""
    import duckdb

    ours, peer = (duckdb.read_parquet(f"{name}.parquet").columns for name in ("ours", "peer"))
    assert ours == peer, (ours, peer)
    differ = " or ".join(f"a.{name} is distinct from b.{name}" for name in ours)
    query = f"select count(*) from 'ours.parquet' a positional join 'peer.parquet' b where {differ}"
    return duckdb.sql(query).fetchall()[0][0]


def measure(command: list[str]) -> tuple[float, int]:
    """The command's CPU seconds, and its peak memory in MB."""
    with open("log", "w+") as log:  # noqa: PTH123
        _, status, used = os.wait4(subprocess.Popen(command, stderr=log).pid, 0)
        if status:
            log.seek(0)
            sys.exit(log.read())
    return used.ru_utime + used.ru_stime, used.ru_maxrss // 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--symbols", action="store_true", help="contracts as OSI symbols")
    parser.add_argument("--floats", action="store_true")
    parser.add_argument("--runs", type=int, default=3, help="of each, by turns; the best counts")
    given = parser.parse_args()
    ours = [sys.executable, "-m", "underlier", "enrich", "chain.parquet", "--memos", "memos"]
    ours += ["--quotes", "closes.parquet", "--output", "ours.parquet", "--strict"]
    commands = {"enrich": ours + ["--floats"] * given.floats}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        # In another process, since a child's peak memory starts at its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_inputs, given.rows, given.symbols).result()
            pool.submit(write_queries, given.symbols, given.floats).result()
        for name, query in (("DuckDB", "peer.sql"), ("DuckDB, bare", "bare.sql")):
            commands[name] = [sys.executable, "-c", RUN_PEER, Path(query).read_text()]
        runs = [[measure(command) for command in commands.values()] for _ in range(given.runs)]
        if count := differing_rows():
            sys.exit(f"the outputs differ in {count:,} rows")
    best = [min(results) for results in zip(*runs, strict=True)]
    print(f"{given.rows:,} rows, the same from enrich and DuckDB")
    for name, (seconds, megabytes) in zip(commands, best, strict=True):
        ratio = best[0][0] / seconds
        print(f"{name:<13}{seconds:6.1f} CPU s {megabytes:6,} MB   enrich over this: {ratio:.2f}")


if __name__ == "__main__":
    main()
