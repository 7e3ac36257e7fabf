import time
from datetime import datetime, timedelta

import pytest

from nellie.config_every import check_every, due_after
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


@pytest.fixture
def zone(monkeypatch):
    def set_zone(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    yield set_zone
    monkeypatch.undo()
    time.tzset()


def firings(every, start, count):
    moments = [datetime.fromisoformat(start)]
    for _ in range(count):
        moments.append(due_after(every, moments[-1]))
    return [moment.strftime("%m-%d %H:%M%z")[:-2] for moment in moments[1:]]


BERLIN = "CET-1CEST,M3.5.0,M10.5.0/3"


@pytest.mark.parametrize("name", ["Europe/Berlin", BERLIN])
@pytest.mark.parametrize(
    ("every", "start", "expected"),
    [
        ("@daily", "2025-03-29T12:00Z", ["03-30 00:00+01", "03-31 00:00+02", "04-01 00:00+02"]),
        ("30 2 * * *", "2025-03-29T12:00Z", ["03-30 03:00+02", "03-31 02:30+02"]),
        ("30 2 * * *", "2025-10-25T12:00Z", ["10-26 02:30+02", "10-27 02:30+01"]),
        ("30 2 * * *", "2025-10-26T01:10Z", ["10-27 02:30+01"]),
        ("30 * * * *", "2025-10-26T00:00Z", ["10-26 02:30+02", "10-26 02:30+01", "10-26 03:30+01"]),
        ("30 * * * *", "2025-03-30T00:00Z", ["03-30 01:30+01", "03-30 03:30+02"]),
        ("0 0 1 jan-dec/3 *", "2025-01-02T00:00Z", ["04-01 00:00+02", "07-01 00:00+02", "10-01 00:00+02"]),
    ],
)
def test_cron_where_the_clocks_change(zone, name, every, start, expected):
    zone(name)
    assert firings(every, start, len(expected)) == expected


@pytest.mark.parametrize("start", ["2025-03-29T22:00Z", "2025-10-25T22:00Z"])
def test_a_step_of_minutes_keeps_its_pace_through_a_change_of_clocks(zone, start):
    zone(BERLIN)
    moment = datetime.fromisoformat(start)
    for _ in range(20):
        assert due_after("*/20 * * * *", moment) == (moment := moment + timedelta(minutes=20))


@pytest.mark.parametrize("name", ["UTC0", "", ":nowhere"])
def test_any_setting_of_the_time_zone_will_do(zone, name):
    zone(name)
    assert firings("@daily", "2025-01-01T12:00Z", 1) == ["01-02 00:00+00"]
