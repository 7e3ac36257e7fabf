"""When a source is due."""

from datetime import datetime, timedelta

from nellie.config_every import due_after
from nellie.workspace.source_health import SourceHealth

_LONGEST_BACK_OFF = timedelta(days=1)


def next_run(every: str, health: SourceHealth | None, now: datetime) -> datetime:
    """When a source is due, counted from its last attempt: missed times are one run, and failures double the wait."""
    if health is None:
        return now
    attempt = min(datetime.fromisoformat(health.last_attempt), now)
    regular = due_after(every, attempt)
    if not health.failures:
        return regular
    period = min(due_after(every, regular) - regular, _LONGEST_BACK_OFF)
    wait: timedelta = min(period * 2 ** min(health.failures - 1, 20), _LONGEST_BACK_OFF)
    return max(regular, attempt + wait) if health.failures > 1 else regular
