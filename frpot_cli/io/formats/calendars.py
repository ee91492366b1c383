"""The names that producers give to calendars."""

import re

GREGORIAN = {"standard", "proleptic_gregorian"}
SPELLINGS = {
    "standard": "gregorian mixed mixedgregorian gregorianjulian juliangregorian utc",
    "proleptic_gregorian": "prolepticgregorian gregorianproleptic proleptic iso8601",
    "noleap": "365 noleaps noleapyear noleapyears commonyear",
    "all_leap": "366 allleap allleaps",
    "360_day": "360 thirtydaymonths 30daymonths uniform30",
    "julian": "",
}
_NAMES = {other: name for name, others in SPELLINGS.items() for other in (name, *others.split())}


def cf_calendar(text: str) -> str:
    """CF's name for 360, 365_days, NO_LEAP, THIRTY_DAY_MONTHS and the like. Raises ValueError."""
    bare = re.sub(r"\.0*$|[\W_]|calendar", "", text.strip().lower())
    bare = re.sub(r"(?<=\d)d(ays?)?(year)?$", "", bare) or "standard"
    if bare not in _NAMES:
        raise ValueError(
            f"the calendar {text!r} is not known. Set input.calendar to one of "
            f"{', '.join(SPELLINGS)}"
        )
    return _NAMES[bare]
