"""Time zones of one fixed offset, for most of which Polars has no name.

The clock never changes in such a zone, so its readings say it all, and are kept without a zone.
"""

import re
from datetime import timedelta

# As Arrow and Java write them: "Z", "+05:30" or "GMT-08:00".
_FIXED = re.compile(r"(?:Z|UTC?|GMT)?(?:([+-])(\d\d):?(\d\d)(?::(\d\d))?)?")


def fixed_offset(zone: str) -> timedelta | None:
    """`None` for a zone with rules."""
    if not (fixed := _FIXED.fullmatch(zone)):
        return None
    sign, *parts = fixed.groups("0")
    hours, minutes, seconds = (int(part) * (-1 if sign == "-" else 1) for part in parts)
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


def zone_of_offset(offset: timedelta) -> str | None:
    """Its name in Polars, if it has one."""
    hours, rest = divmod(offset, timedelta(hours=1))
    if rest or not -12 <= hours <= 14:
        return None
    return f"Etc/GMT{-hours:+}" if hours else "UTC"
