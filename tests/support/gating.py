"""Three stocks at 10, 20 and 40 in a live index that stands at 300.00, with a standing approval."""

from administration.closing.signing import sign_off
from administration.ledger.log import Act
from tests.support.books import load, work_off
from tests.support.closing import beat, close_of, launch
from tests.support.equities import equity
from tests.support.governing import NO_WAITING
from tests.support.markets import closes

LISTINGS = "instrument,currency,country,exchange\n" + "\n".join(f"{name},EUR,FR,XPAR" for name in "ABC")
STOCKS = equity(weighting='method = "equal"', more='selection = { candidates = ["A", "B", "C"] }')


def three_stocks(now, blocks=STOCKS, listings=LISTINGS, **top):
    """It holds 10, 5 and 2.5 shares, and has published Tuesday 2 January 2024. It closes at 17:30."""
    now("2024-01-02 18:00")
    fx = "date,base,quote,rate\n2024-01-02,EUR,SEK,11"
    tax = "date,country,percent\n2020-01-01,FR,25"
    load(instruments=listings, prices=closes(2, A=[10], B=[20], C=[40]), fx=fx, withholding=tax)
    launch(blocks=blocks, **{"start_date": "2024-01-02", "start_level": "300", "policies": NO_WAITING} | top)
    beat()


def close_day(now, day, **prices):
    """The day's closes arrive, and the timetable tries the close."""
    now(f"2024-01-{day:02} 17:31")
    load(prices=closes(day, **{name: [price] for name, price in prices.items()}))
    beat()


def sign(by, index_id="test"):
    sign_off(index_id, close_of(index_id).state, Act(by, "Reviewed"))
    work_off()
