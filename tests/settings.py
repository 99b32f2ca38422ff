"""The product's settings, in a home of their own so that no test can touch a real installation."""

import os
import tempfile
from pathlib import Path

os.environ["INDEXLEDGER_HOME"] = str(Path(tempfile.gettempdir(), f"indexledger tests {os.getpid()}"))
os.environ["INDEXLEDGER_SECRET_KEY"] = "for tests only"
os.environ["INDEXLEDGER_REQUESTS_A_MINUTE"] = os.environ["INDEXLEDGER_PUBLIC_REQUESTS_A_MINUTE"] = "0"
os.environ["INDEXLEDGER_LOG_LEVEL"] = "WARNING"
os.environ["INDEXLEDGER_HOSTS"], os.environ["INDEXLEDGER_ADDRESS"] = "localhost,127.0.0.1", "http://127.0.0.1:8000"
os.environ["INDEXLEDGER_TESTING"] = "1"
os.environ["INDEXLEDGER_TWO_FACTOR"] = "optional"
for name in (
    "INDEXLEDGER_SMTP_URL",
    "INDEXLEDGER_SIGNING_KEY",
    "INDEXLEDGER_CHECKPOINTS",
    "INDEXLEDGER_CLIENT_FILES",
    "INDEXLEDGER_STORAGES",
    "INDEXLEDGER_INBOX",
    "INDEXLEDGER_SYNONYMS",
    "INDEXLEDGER_DEBUG",
):
    os.environ.pop(name, None)

from administration.site.settings import *  # noqa: E402, F403
from administration.site.settings import CELERY_BROKER_TRANSPORT_OPTIONS, DATABASES  # noqa: E402

DATABASES["default"]["TEST"] = {"NAME": f"indexledger_test_{os.getpid()}"}
CELERY_BROKER_TRANSPORT_OPTIONS["global_keyprefix"] = f"indexledger_test_{os.getpid()}:"
