from base64 import b64encode

import pytest
from django.core.management import call_command
from django.test import Client

from administration.ledger.log import head_position
from tests.support.books import calculate, define, load, work_off
from tests.support.markets import closes, decrement, toml
from tests.support.web import csv_file

API = "/api/v1/"


def post(client, route, body, **headers):
    return client.post(API + route, body, content_type="application/json", headers=headers)


def test_from_a_definition_and_a_file_to_explained_levels(operator):
    assert post(operator, "indices/", {"definition": toml(decrement(amount=360))}).status_code == 201
    uploaded = operator.post(API + "loads/", {"file": csv_file(closes(A=[10, 11]))})
    assert uploaded.status_code == 201
    work_off()
    assert operator.get(f"{API}jobs/{uploaded.json()['jobs'][-1]['id']}/").json()["status"] == "done"
    levels = operator.get(API + "indices/test/levels/").json()["results"]
    assert [(level["date"], level["level"], level["back_tested"]) for level in levels] == [
        ("2024-01-01", "100.00", True),
        ("2024-01-02", "109.00", True),
    ]
    (version,) = operator.get(API + "indices/test/levels/2024-01-02/").json()["versions"]
    assert version["terms"]["less"]["decrement_points"] == 1
    assert version["loads"] == [uploaded.json()["loads"][0]["position"]]
    received = operator.get(f"{API}loads/{version['loads'][0]}/file/")
    assert received.getvalue() == closes(A=[10, 11]).encode()


def test_levels_can_be_read_as_known_earlier_and_in_pages(operator):
    define()
    load(prices=closes(A=[10, 11, 12]))
    calculate()
    before = head_position()
    load(prices=closes(3, A=[13]))
    calculate()
    first = operator.get(API + "indices/test/levels/", {"known_at": before, "limit": 2}).json()
    assert [level["level"] for level in first["results"] + operator.get(first["next"]).json()["results"]] == [
        "100.00",
        "110.00",
        "120.00",
    ]
    assert operator.get(API + "indices/test/levels/?start=2024-01-03").json()["results"][0]["version"] == 2


def test_a_bad_file_is_refused_with_every_line(operator):
    response = operator.post(API + "loads/", {"file": csv_file(closes(A=[-1, 5, "x"]))})
    assert (response.status_code, response.json()["code"]) == (400, "bad_data")
    assert [problem["line"] for problem in response.json()["problems"]] == [2, 4]
    assert head_position() == 0


def test_an_idempotency_key_serves_one_request(operator):
    def upload(close):
        body = {"file": csv_file(closes(A=[close])), "again": True}
        return operator.post(API + "loads/", body, headers={"Idempotency-Key": "k"}).status_code

    assert [upload(1), upload(1), upload(2)] == [201, 200, 409]
    assert head_position() == 1


@pytest.mark.parametrize("method", ["put", "patch", "delete"])
def test_no_route_changes_an_event(operator, method):
    define()
    assert getattr(operator, method)(API + "events/1/").status_code == 405


@pytest.mark.parametrize(
    "route",
    [
        "nothing/",
        "indices/nothing/",
        "indices/nothing/levels/",
        "events/x/",
        "events/?cursor=cD14",
        "indices/%00/",
        "events/?after=x",
    ],
)
def test_every_error_has_the_same_form(operator, route):
    response = operator.get(API + route)
    assert response.status_code in (400, 404)
    assert set(response.json()) == {"code", "message", "problems"}


def test_only_the_schema_its_page_and_the_public_routes_answer_without_credentials(operator):
    stranger = Client()
    paths = stranger.get(API + "schema/?format=json").json()["paths"]
    assert len(paths) > 10
    for path, operations in paths.items():
        for method in operations:
            address = path.replace("{position}", "1").replace("{", "").replace("}", "")
            assert (getattr(stranger, method)(address).status_code == 401) != ("/public/" in path), address
    assert stranger.get(API + "docs/").status_code == 200
    basic = {"Authorization": "Basic " + b64encode(b"operations:a long password").decode()}
    assert stranger.get(API + "indices/", headers=basic).status_code == 200


def test_the_openapi_document_is_valid_and_complete(tmp_path):
    call_command("spectacular", validate=True, fail_on_warn=True, file=str(tmp_path / "schema.yaml"))
    assert "/api/v1/indices/{index_id}/levels/" in (tmp_path / "schema.yaml").read_text()
