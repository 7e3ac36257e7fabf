"""The `every` setting: a period or a cron expression."""

import re
from datetime import datetime, timedelta
from typing import Any

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
_PART = r"(\d{1,6})\s*([smhdw])\s*"
_WEEKDAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"]
_NICKNAMES = {"@hourly": "0 * * * *", "@daily": "0 0 * * *", "@weekly": "0 0 * * 0", "@monthly": "0 0 1 * *"}
_EXPECTED = 'expected a time such as "30m", "6h" or "1d", or a cron expression such as "0 3 * * *"'


def check_every(every: str) -> str:
    """The setting, if it names a time that comes. Raises ValueError."""
    due_after(every, datetime.now().astimezone())
    return every


def due_after(every: str, moment: datetime) -> datetime:
    if re.fullmatch(f"(?:{_PART})+", every):
        seconds = sum(int(count) * _SECONDS[unit] for count, unit in re.findall(_PART, every))
        if not 0 < seconds < 100 * 365 * _SECONDS["d"]:
            raise ValueError(f"{_EXPECTED}, but it is {every!r}")
        return moment + timedelta(seconds=seconds)
    try:
        following: datetime | None = _cron_trigger(every).get_next_fire_time(None, moment + timedelta(seconds=1))
    except ValueError as error:
        raise ValueError(f"{_EXPECTED}, but it is {every!r} ({error})") from None
    if following is None:
        raise ValueError(f"the cron expression {every!r} names a day that never comes")
    return following


def _cron_trigger(expression: str) -> Any:
    from apscheduler.triggers.combining import OrTrigger
    from apscheduler.triggers.cron import CronTrigger

    fields = _NICKNAMES.get(expression, expression).split()
    if len(fields) != 5:
        raise ValueError("cron has five fields")
    minute, hour, day, month, weekday = fields
    days = [{"day": day}, {"day_of_week": _weekdays(weekday)}]
    # In cron a day of the month and a day of the week are alternatives; APScheduler would want both.
    if day.startswith("*") or weekday.startswith("*"):
        days = [days[0] | days[1]]
    return OrTrigger([CronTrigger(minute=minute, hour=hour, month=month, **which) for which in days])


def _weekdays(field: str) -> str:
    """By name, because cron counts from Sunday and APScheduler from Monday."""
    numbered = re.sub("|".join(_WEEKDAYS), lambda name: str(_WEEKDAYS.index(name[0])), field.lower())
    names = []
    for part in numbered.replace("*", "0-6").split(","):
        if not (found := re.fullmatch(r"([0-7])(?:-([0-7]))?(?:/([1-7]))?", part)):
            raise ValueError(f"{field!r} is no day of the week")
        first, last = int(found[1]), int(found[2] or (6 if found[3] else found[1]))
        names += [_WEEKDAYS[day % 7] for day in range(first, last + (8 if last < first else 1), int(found[3] or 1))]
    return ",".join(names)
