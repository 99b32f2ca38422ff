from tests.support.markets import define, run

INSTRUMENTS = "instrument,currency,country\n" + "\n".join(f"{name},EUR,FR" for name in "ABCDK")
WITHHOLDING = "date,country,percent\n2020-01-01,FR,25"


def equity(formula="standard", return_type="gross", dividends=None, weighting='method = "supplied"', more=""):
    dividends = dividends or {"standard": "payer", "divisor": "divisor"}[formula]
    divisor = "start_divisor = 1" if formula == "divisor" and "price" not in weighting else ""
    return f"""
        [blocks.stocks]
        type = "equity"
        formula = "{formula}"
        return_type = "{return_type}"
        dividends = "{dividends}"
        weighting = {{ {weighting} }}
        {divisor}
        {more}
    """


def weights(**by_day):
    """weights(d1="A .5 B .5") is dated 1 January 2024."""
    rows = [
        f"2024-01-{int(day[1:]):02},{name},{weight}"
        for day, text in by_day.items()
        for name, weight in zip(text.split()[::2], text.split()[1::2], strict=True)
    ]
    return "\n".join(["date,instrument,weight", *rows])


def run_equity(blocks, top=None, **files):
    defaults = {"instruments": INSTRUMENTS, "withholding": WITHHOLDING}
    return run(define(blocks, **{"start_level": "1000"} | (top or {})), **defaults | files)


def shares(composition):
    return {position.instrument: position.shares for position in composition}


def rows(result, name):
    records = result.records.get(name, {})
    return [
        dict(zip(records, row, strict=True))
        for row in zip(*(column.tolist() for column in records.values()), strict=True)
    ]
