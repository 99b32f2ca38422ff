"""For real processes whose clock a test moves: the file INDEXLEDGER_CLOCK holds how many seconds it is ahead."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

from django.utils import timezone

from administration.site.settings import *  # noqa: F403

_FILE = Path(os.environ["INDEXLEDGER_CLOCK"])
timezone.now = lambda: datetime.now(UTC) + timedelta(seconds=float(_FILE.read_text()))
