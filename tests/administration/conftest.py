import pytest

from administration.accounts.models import User


@pytest.fixture
def operator(ledger, client):
    client.force_login(User.objects.create_superuser("operations", password="a long password"))
    return client
