"""Schemathesis against every operation. INDEXLEDGER_SCHEMA_EXAMPLES raises the number of requests for each."""

import os
import re

import pytest
import schemathesis
from django.core import signals
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from hypothesis import given, settings, strategies
from schemathesis.checks import not_a_server_error
from schemathesis.errors import FailureGroup
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from administration.accounts import tokens
from administration.accounts.models import User
from tests.releases.interface import openapi_document
from tests.support.people import client_of

pytestmark = pytest.mark.slow

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
]
EXAMPLES = int(os.environ.get("INDEXLEDGER_SCHEMA_EXAMPLES", "4"))


def test_no_request_gives_a_server_error_or_departs_from_the_schema(addresses, request):
    for signal in (signals.request_started, signals.request_finished):  # They would end the test's transaction.
        signal.disconnect(close_old_connections)
        request.addfinalizer(lambda signal=signal: signal.connect(close_old_connections))
    root = User.objects.create_superuser("root")
    headers = {"Authorization": f"Bearer {tokens.issue(root, 'A test', 'write', 1)}"}
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/?format=json", get_wsgi_application())
    faults, answered = {}, set()

    def ask(case):
        with transaction.atomic():
            response = case.call(headers=headers)
            transaction.set_rollback(True)
        case.validate_response(response, checks=CHECKS)
        if response.status_code < 300:
            answered.add(case.operation.label)

    for operation in (each.ok() for each in schema.get_all_operations()):
        real = real_parameters(operation.path, addresses.values())
        modes = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]

        @settings(max_examples=EXAMPLES)
        @given(strategies.one_of(modes), strategies.integers(0, 3))
        def fuzz(real, case, dice):
            if real and dice < 3:
                case.path_parameters = dict(real)
            ask(case)

        try:
            fuzz(real)
        except (Exception, FailureGroup) as error:
            faults[operation.label] = repr(error)[:300] + "".join(
                str(each)[:600] for each in getattr(error, "exceptions", ())
            )
    assert not faults, "\n\n".join(f"{label}: {fault}" for label, fault in faults.items())
    assert len(answered) > 40, sorted(answered)


def real_parameters(path, addresses):
    """Those of something that exists, since random ones would only ever be refused."""
    pattern = re.sub(r"\{(\w+)\}", r"(?P<\1>[^/]+)", path)
    matches = (re.fullmatch(pattern, each) for each in addresses if not each.endswith(("/feed/", "/preview/")))
    return next((found.groupdict() for found in matches if found), {})


def test_a_download_answers_to_the_type_that_the_schema_gives_it(addresses):
    client, tried = client_of("operations"), 0
    for path, operations in openapi_document()["paths"].items():
        types = operations.get("get", {}).get("responses", {}).get("200", {}).get("content", {})
        for kind in types.keys() - {"application/json", "text/csv"}:
            address = path.format(**real_parameters(path, addresses.values()))
            assert client.get(address, headers={"Accept": kind}).status_code == 200, address
            tried += 1
    assert tried >= 8
