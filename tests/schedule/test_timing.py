from datetime import datetime, timedelta

import pytest

from nellie.config_every import check_every
from nellie.schedule.timing import next_run
from nellie.workspace.source_health import SourceHealth

WEDNESDAY = datetime(2025, 1, 1, 12).astimezone()


def due(every, failures=0, now=WEDNESDAY):
    return next_run(every, SourceHealth(WEDNESDAY.isoformat(), failures=failures), now)


@pytest.mark.parametrize(
    ("every", "expected"),
    [
        ("6h", "01-01 18:00"),
        ("1h 30m", "01-01 13:30"),
        ("@daily", "01-02 00:00"),
        ("0 12 * * *", "01-02 12:00"),
        ("0 3 * * 0", "01-05 03:00"),
        ("0 3 * * 7", "01-05 03:00"),
        ("0 3 * * 1-2", "01-06 03:00"),
        ("0 3 * * Fri-Sun", "01-03 03:00"),
        ("0 3 15 * 6", "01-04 03:00"),
    ],
)
def test_times_and_cron_expressions(every, expected):
    assert due(every).astimezone().strftime("%m-%d %H:%M") == expected


@pytest.mark.parametrize("every", ["", "0s", "6", "often", "61 * * * *", "* * * * 9", "0 0 31 2 *"])
def test_nonsense_is_refused(every):
    with pytest.raises(ValueError, match="cron expression"):
        check_every(every)


def test_downtime_leaves_one_run_due():
    assert due("1h", now=WEDNESDAY + timedelta(days=9)) == WEDNESDAY + timedelta(hours=1)


def test_failures_double_the_wait_up_to_a_day():
    hours = [(due("1h", failures) - WEDNESDAY) / timedelta(hours=1) for failures in (1, 2, 3, 9, 5000)]
    assert hours == [1, 2, 4, 24, 24]
    assert due("1w", failures=5) - WEDNESDAY == timedelta(weeks=1)
