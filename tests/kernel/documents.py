"""The same made-up sales in each syntax of records, and texts that strain the splitter."""

import json
import random
from datetime import datetime, timedelta
from functools import cache

_TOWNS = ["Oslo", "Lima", "São Paulo", "Kyiv", "Pune", "Accra", "O'Fallon"]


@cache
def sales(count):
    rng, time, stock = random.Random(count), datetime(2024, 2, 27), 500_000
    prices = {f"item{number}": rng.randrange(100, 9999) / 100 for number in range(40)}
    table = []
    for number in range(count):
        time += timedelta(seconds=rng.randrange(90))
        item, sold = rng.choice(list(prices)), rng.randint(1, 40)
        stock -= sold
        table.append(
            {"order": 7000 + number, "time": time, "town": rng.choice(_TOWNS), "item": item}
            | {"price": prices[item], "sold": sold, "stock": stock}
        )
    return table


def _nested(sale):
    extra = {"tags": ["bulk", 'a "b"\\'][: sale["sold"] % 3]} if sale["sold"] > 9 else {}
    goods = {key: sale[key] for key in ("item", "price", "sold", "stock")}
    return {"time": str(sale["time"]), "town": sale["town"], **extra, "goods": goods}


def _each(line, above="", below=""):
    return lambda table: above + "".join(line.format(**sale) for sale in table) + below


def _log(table):
    messages = (
        "shop[{order}]: sold {sold} of {item} at {price}, stock={stock}\n",
        'store[{order}]: sent {item} to "{town}"\n',
        "till[{order}]: waiting for the next customer\n",
    )
    return "".join(
        ("{time:%b %d %H:%M:%S} " + messages[sale["sold"] % 3]).format(**sale) for sale in table
    )


def _sql(table, between, escape):
    rows = (
        "({order},'{time}','{0}','{item}',{price},{sold},{stock})".format(
            sale["town"].replace("'", escape), **sale
        )
        for sale in table
    )
    columns = (
        "`order` int, time text, town text, item text, price decimal(6,2), sold int, stock int"
    )
    return f"CREATE TABLE sales ({columns});\nINSERT INTO sales VALUES {between.join(rows)};\n"


def _traced(table):
    trace = "".join(f"\tat shop.Till.step{depth}(Till.java:{7 * depth})\n" for depth in range(30))
    lines = _log(table[: len(table) // 3 + 1]).splitlines(keepends=True)
    return "".join(line + trace * ("sent" in line and "Oslo" in line) for line in lines)


def _vcf(table):
    head = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tA\tB\n"
    return f"##fileformat=VCFv4.2\n{head}" + "".join(
        f"2\t{900_000 - sale['stock']}\t.\tA\tC\t.\tPASS\tDP={sale['sold']};AF={sale['price']}"
        + ";DB" * (sale["sold"] > 30)
        + f"\tGT:DP\t0|1:{sale['sold'] // 2}\t1|1:{sale['sold'] - sale['sold'] // 2}\n"
        for sale in table
    )


_CSV = "{order},{time},{town},{item},{price},{sold},{stock}"
_HEADER = "order,time,town,item,price,sold,stock"
_WRITERS = {
    "csv": _each(_CSV + "\n", _HEADER + "\n"),
    "cr": _each(_CSV + "\r", _HEADER + "\r"),
    "spaces": _each("{item} {order} {time:%Y-%m-%d} {price} {sold} {stock} {time:%H%M%S} open\n"),
    "json-lines": lambda table: "".join(json.dumps(_nested(sale)) + "\n" for sale in table),
    "indented-json": lambda table: json.dumps({"sales": list(map(_nested, table))}, indent=2),
    "spaced-json": lambda table: json.dumps(
        list(map(_nested, table)), indent=2, separators=(",", " : ")
    ),
    "json-by-id": lambda table: json.dumps({sale["order"]: _nested(sale) for sale in table}),
    "json-arrays": lambda table: json.dumps([[*sale.values()] for sale in table], default=str),
    "geojson": lambda table: json.dumps(
        {"line": [[sale["stock"] / 1000, sale["order"] / 100] for sale in table * 4]}
    ),
    "xml": _each(
        ' <sale order="{order}" time="{time}">\n  <town>{town}</town><!-- > -->\n'
        '  <goods price=\'{price}\' stock="{stock}">{item}</goods><sold n="{sold}"/>\n </sale>\n',
        '<?xml version="1.0"?>\n<sales>\n',
        "</sales>\n",
    ),
    "log": _log,
    "traced-log": _traced,
    "fixed": _each(
        "{order:6}{time:%Y%m%d %H%M%S}  {item:<7}  {price:6.2f}{sold:4}  {stock:7}\n".replace(
            "{time", " {time"
        ),
        " order      day   time  item      price  no    stock\n",
    ),
    "stanzas": _each("Order: {order}\nTown: {town}\nItem: {item}\n {price}\nStock: {stock}\n\n"),
    "paragraphs": _each("{order}-{stock}\t{sold}\n{item}\n{town}\n{price}\n{time}\n\n"),
    "sql": lambda table: _sql(table, ";\nINSERT INTO sales VALUES ", "''"),
    "extended-sql": lambda table: _sql(table, ",", "\\'"),
    "commented-sql": lambda table: _sql(table, ",\n--\n-- The next one's row\n", "''"),
    "lower-sql": lambda table: _sql(table, ";\ninsert into sales values ", "''"),
    "vcf": _vcf,
    "gtf": _each(
        '1\tx\tCDS\t{order}\t{stock}\t.\t+\t0\tgene_id "{item}"; level {sold}; p "{price}";\n'
    ),
}
NAMES = list(_WRITERS)


@cache
def document(name, count=3400):
    return _WRITERS[name](sales(count)).encode()


def small_tables(count, rows, seed=0):
    """Each with its own separator and columns."""
    rng = random.Random(seed)
    for _ in range(count):
        separator, width = rng.choice(",;\t|"), rng.randrange(4, 8)
        table = rng.sample(sales(3400), rows)
        yield "".join(
            separator.join(map(str, [*s.values()][-width:])) + "\n" for s in table
        ).encode()


STRAINS = {
    "deep-json": lambda size: b'{"a":[' * (size // 8) + b"]}" * (size // 8),
    "deep-xml": lambda size: b"<a><b>1" * (size // 15) + b"</b></a>" * (size // 15),
    "distinct-keys": lambda size: (
        b"{%b}" % b",".join(b'"k%x":{"v%x":1}' % (n * 7919, n) for n in range(size // 20))
    ),
    "distinct-lines": lambda size: b"".join(
        b"12:00:01 %b\n" % bytes(random.Random(n).choices(b'abcdefgh ,=["', k=40))
        for n in range(size // 50)
    ),
    "unclosed": lambda size: b"('\"<!--[\\" * (size // 9),
}
