"""What programs and monitors rely on."""

import json
import logging
from types import SimpleNamespace

import pytest
from django.test import Client
from prometheus_client.parser import text_string_to_metric_families
from redis import Redis

from administration.indices.jobs import queue_calculations
from administration.ledger.log import head_position
from administration.ledger.models import Answer, Job
from administration.site import monitoring
from administration.web import rate_limits
from tests.support.books import calculate, define, load
from tests.support.closing import beat, launch
from tests.support.markets import closes


def post(client, route, body, key=None):
    return client.post(
        f"/api/v1/{route}", body, content_type="application/json", headers={"Idempotency-Key": key or ""}
    )


def test_the_metrics_show_the_queue_a_late_close_and_the_findings(now, operator):
    load(prices=closes(A=[10]))
    launch()
    load(prices=closes(2, A=[100]))
    now("2024-01-02 17:40")
    beat()
    queue_calculations(["test"], "operations")
    families = text_string_to_metric_families(operator.get("/metrics", headers={"Accept": "text/plain"}).text)
    figures = {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}
    assert figures["indexledger_queue_depth", "calculate"] == 1
    assert figures["indexledger_close_lateness_seconds",] == 600
    assert figures["indexledger_open_findings",] == figures["indexledger_closes", "held"] == 1


def test_without_redis_it_is_healthy_and_answers_but_is_not_ready(operator, monkeypatch, settings, tmp_path):
    assert Client().get("/ready").status_code == 200
    settings.REQUESTS_A_MINUTE = 1
    for module in (monitoring, rate_limits):
        monkeypatch.setattr(module, "redis_client", lambda: Redis(unix_socket_path=str(tmp_path / "none"), retry=None))
    assert [operator.get(each).status_code for each in ("/health", "/api/v1/indices/", "/ready")] == [200, 200, 503]
    assert operator.get("/ready").json()["redis"] == "unreachable"


def test_a_request_is_logged_as_json(operator, caplog):
    with caplog.at_level(logging.INFO, "administration"):
        operator.get("/api/v1/indices/")
    formatter = next(each.formatter for each in logging.getLogger().handlers if each.name == "console")
    line = json.loads(formatter.format(caplog.records[-1]))
    assert (line["level"], line["route"], line["status"]) == ("INFO", "api-index-list", 200)


def test_requests_beyond_the_limit_are_refused_until_the_next_minute(operator, settings, monkeypatch):
    settings.REQUESTS_A_MINUTE, settings.PUBLIC_REQUESTS_A_MINUTE = 2, 1
    monkeypatch.setattr(rate_limits, "time", clock := SimpleNamespace(time=lambda: 45))
    *allowed, refused = (operator.get("/api/v1/indices/") for _ in range(3))
    assert [each.status_code for each in (*allowed, refused)] == [200, 200, 429]
    assert (refused["Retry-After"], refused.json()["code"]) == ("15", "throttled")
    assert [Client().get("/public/").status_code for _ in range(2)] == [200, 429]
    clock.time = lambda: 60
    assert operator.get("/api/v1/indices/").status_code == 200


def test_a_list_comes_as_csv_in_pages_and_an_error_stays_json(operator):
    define()
    load(prices=closes(A=[10, 11]))
    calculate()
    first = operator.get("/api/v1/indices/test/levels/?limit=1", headers={"Accept": "text/csv"})
    assert first.text.splitlines()[1].startswith("2024-01-01,100.00,1,true")
    assert "110.00" in operator.get(first["Link"][1:].partition(">")[0] + "&format=csv").text
    assert operator.get("/api/v1/indices/none/?format=csv").json()["code"] == "not_found"


def test_the_feed_gives_each_event_once(operator):
    define()
    load(prices=closes(A=[10]))
    seen, answer = [], {"position": 0, "has_more": True}
    while answer["has_more"]:
        answer = operator.get("/api/v1/events/feed/", {"after": answer["position"], "limit": 2}).json()
        seen += [event["position"] for event in answer["results"]]
    assert seen == list(range(1, head_position() + 1))
    assert "ledger ends at" in operator.get("/api/v1/events/feed/", {"after": seen[-1] + 1}).json()["message"]


def test_any_write_that_is_repeated_with_its_key_gets_its_first_answer(operator):
    define()
    for route, body in [
        ("steps/complain/", {"about": "A level", "reason": "It is wrong"}),
        ("indices/test/calculate/", {}),
    ]:
        first = post(operator, route, body, route)
        before = head_position(), Job.objects.count()
        assert post(operator, route, body, route).json() == first.json()
        assert first.status_code < 300
        assert post(operator, route, {"reason": "Another"}, route).status_code == 409
        assert (head_position(), Job.objects.count()) == before


def test_accounts_are_managed_through_the_api_and_a_token_issues_no_token(operator, mailoutbox):
    assert post(operator, "accounts/", {"name": "reader", "email": "reader@example.invalid"}).status_code == 201
    granted = post(operator, "accounts/reader/grant/", {"role": "data-client", "reason": "A licence"})
    assert (granted.json()["roles"], len(mailoutbox)) == ([{"role": "data-client", "family": ""}], 1)
    assert post(operator, "accounts/reader/change/", {"change": "deactivate"}).json()["is_active"] is False
    secret = post(operator, "me/tokens/", {"name": "A script", "scope": "write"}, "key").json()["secret"]
    assert not Answer.objects.exists()
    script = Client(headers={"Authorization": f"Bearer {secret}"})
    assert post(script, "me/tokens/", {"name": "Another", "scope": "write"}).status_code == 403


@pytest.mark.parametrize(
    ("text", "found"),
    [("de000sl0kyy3", "test"), (".RIC", "test"), ("US0378331005", "A"), ("ticker", "A"), ("orchard", "A"), ("B", "B")],
)
def test_search_finds_by_any_identifier(operator, text, found):
    define(identifiers='{ isin = "DE000SL0KYY3", ric = ".RIC" }')
    listed = "instrument,name,currency,isin\nA,Orchard,EUR,US0378331005"
    load(instruments=listed, aliases="alias,instrument\nTICKER,A", prices=closes(B=[1]))
    assert operator.get("/api/v1/search/", {"q": text}).json()["results"][0]["id"] == found
    assert f">{found}</a>" in operator.get("/admin/find/", {"q": text}).text
