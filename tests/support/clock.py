"""The clock of real processes that run with `clocked_settings`."""

from datetime import UTC, datetime
from pathlib import Path

SETTINGS = "tests.support.clocked_settings"
ROOT = str(Path(__file__).parents[2])


def set_clock(file, text):
    """It runs on from that moment, in UTC."""
    ahead = datetime.fromisoformat(str(text)).replace(tzinfo=UTC) - datetime.now(UTC)
    Path(f"{file}.new").write_text(str(ahead.total_seconds()))
    Path(f"{file}.new").replace(file)
