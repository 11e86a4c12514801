"""Times as people read them."""

from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1)


def duration_text(seconds: float) -> str:
    minutes, second = divmod(round(max(seconds, 0.0)), 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    if days:
        return f"{days} d {hour} h {minute:02} min"
    if hours:
        return f"{hour} h {minute:02} min"
    return f"{minute} min {second:02} s" if minute else f"{second} s"


def local_text(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S %Z}"


def stamp_text(time_ns: int) -> str:
    return local_text(datetime.fromtimestamp(time_ns / 1e9, UTC))


def utc_moment(time_ns: int) -> datetime:
    """With no zone, as a spreadsheet wants it."""
    return _EPOCH + timedelta(microseconds=(time_ns + 500) // 1000)


def iso_text(time_ns: int) -> str:
    return utc_moment(time_ns).isoformat("T", "milliseconds") + "Z"
