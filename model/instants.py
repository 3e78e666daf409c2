"""Instants as people and spreadsheets write them. Nothing is guessed in silence."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from quickroute.model.errors import InputError
from quickroute.model.units import seconds_in

Instant = datetime | str

FIRST_YEAR, LAST_YEAR = 1970, 2999

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TICK = timedelta(microseconds=1)
_LIKE = 'Write it like 2031-01-06T02:00:00Z, "2031-01-06 02:00 Europe/Berlin" or +2h.'
_OFFSET = re.compile(r"(?:UTC|GMT|Z)?(?:([-+])(\d\d?)(?::?([0-5]\d))?)?", re.I)
_NAMED_ZONE = re.compile(
    r"(.*\d.*?)[ \[(]+((?!AM|PM)[A-Z]{2,5}(?:[-+][\d:]+)?|[A-Za-z_]+/[\w/+-]+|utc)[\])]?"
)
_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d)(?![\d:])")
_SHORT_YEAR = re.compile(r"(?<![\d:])(\d\d?[ -][A-Za-z]{3,9}[ -])(\d\d)(?![\d:])")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_AHEAD_OF_UTC = re.compile(r"(?i)(?<![a-z/])(?:UTC|GMT) ?([-+]) ?(\d\d?(?::?\d\d)?)\b")


def microseconds(moment: datetime) -> int:
    """Since 1970."""
    return (moment - _EPOCH) // _TICK


def milliseconds(moment: datetime) -> int:
    """Since 1970, as Neo4j has moments. Rounded up, so that nothing comes due early."""
    return -(-microseconds(moment) // 1000)


def moment_at(microseconds: int) -> datetime:
    return _EPOCH + _TICK * microseconds


def rfc3339(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")


def format_instant(moment: datetime, zone: tzinfo = UTC, style: str = "%Y-%m-%d %H:%M:%S") -> str:
    """For people, to the nearest second."""
    return (moment + timedelta(seconds=0.5)).astimezone(zone).strftime(style)


def zone_named(name: object) -> tzinfo:
    """Raises InputError unless it is a zone of the tz database, or an offset like UTC+2."""
    if isinstance(name, tzinfo):
        return name
    with suppress(KeyError, ValueError, OSError):
        if name and (match := _OFFSET.fullmatch(str(name))):
            offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
            return timezone(-offset if match[1] == "-" else offset)
        return ZoneInfo(str(name))
    raise InputError(f'No time zone "{name}". Write it like Europe/Berlin or UTC.')


def check_date_order(order: str | None) -> str | None:
    if order not in (None, "dmy", "mdy"):
        raise InputError(f'The date order "{order}" is neither dmy nor mdy.')
    return order


def _closed_up(text: str) -> str:
    """With a date such as "1. 2. 2031" or "01 02 2031" in its usual form."""
    text = re.sub(r"(?<![\d:.])(\d\d?)\. ?(\d\d?)\. ?(\d{4})\b", r"\1.\2.\3", text)
    return re.sub(r"^(\w{3,9}day,? |)(\d\d?)[ /-]+(\d\d?)[ ,/-]+(\d{4})\b", r"\1\2/\3/\4", text)


def date_order_shown(value: object) -> str | None:
    """The order, dmy or mdy, if the text has a date that shows it, like 13/01/2031."""
    match = _DAY_AND_MONTH.search(_closed_up(value)) if isinstance(value, str) else None
    if not match or (int(match[1]) > 12) == (int(match[3]) > 12):
        return None
    return "dmy" if int(match[1]) > 12 else "mdy"


@dataclass(frozen=True, slots=True)
class InstantReader:
    now: datetime
    zone: tzinfo | None = None
    """Of an instant that states none. Without it, such an instant is refused."""
    date_order: str | None = None
    """Either dmy or mdy, for a date like 01/02/2031."""
    assumed: dict[str, None] | None = None
    """If given, a missing zone is taken as UTC, and each assumption is added here in words."""

    def read(self, value: object, what: str) -> datetime:
        """The instant in UTC. Raises InputError, calling the value `what`."""
        try:
            moment = self._as_written(value)
            if moment.utcoffset() is None:
                moment = _localized(moment, self._unstated_zone())
            if not FIRST_YEAR <= moment.year <= LAST_YEAR:
                raise OverflowError
            moment = moment.astimezone(UTC)
            return moment if type(moment) is datetime else moment_at(microseconds(moment))
        except OverflowError:
            fault = f"is not between the years {FIRST_YEAR} and {LAST_YEAR}."
        except _Unclear as unclear:
            fault = str(unclear)
        raise InputError(f'The {what} "{value}" {fault}')

    def assume(self, sentence: str) -> None:
        if self.assumed is not None:
            self.assumed[sentence] = None

    def _unstated_zone(self) -> tzinfo:
        if self.zone is None and self.assumed is None:
            raise _Unclear("states no time zone. Add one, like Z or +01:00, or give a timezone.")
        if self.zone is None:
            self.assume("I read times that state no zone as UTC. If not, pass --timezone.")
        return self.zone or UTC

    def _as_written(self, value: object) -> datetime:
        if isinstance(value, datetime) and value == value:  # pandas' NaT is a datetime too
            return value
        if type(value) is date:
            value = value.isoformat()
        if not isinstance(value, str) or len(value) > 100:
            raise _Unclear(f"is not a date and a time. {_LIKE}")
        text = " ".join(value.split())
        if text.lower() == "now":
            return self.now
        if (span := seconds_in(text.removeprefix("+"))) is not None:
            # In a URL's query a plus turns into a space.
            if value.startswith(" ") or text.startswith("+"):
                return self.now + timedelta(seconds=span)
            raise _Unclear(f"is a duration. For that long from now, write +{text}.")
        # dateutil would read GMT+1 as POSIX does, as an hour behind.
        if ahead := _AHEAD_OF_UTC.search(text):
            rest = re.sub(r"[(\[][^\d]*[)\]]", "", text.replace(ahead[0], " "))
            text = f"{' '.join(rest.split())} UTC{ahead[1]}{ahead[2]}"
        if not (named := _NAMED_ZONE.fullmatch(text)):
            return self._clock_time(text)
        if "/" not in named[2] and not _OFFSET.fullmatch(named[2]):
            raise _Unclear(
                f'ends in "{named[2]}", which may mean several zones. '
                "Write an offset like +01:00, or a zone like Europe/Berlin."
            )
        moment = self._clock_time(named[1])
        zone = zone_named(named[2])
        if (
            moment.tzinfo
            and "/" in named[2]
            and moment.utcoffset()
            not in (
                timedelta(),  # which RFC 9557 lets stand beside any zone
                moment.astimezone(zone).utcoffset(),
            )
        ):
            raise _Unclear(f"has an offset that {zone} does not have then. Give one of the two.")
        return moment if moment.tzinfo else _localized(moment, zone)

    def _clock_time(self, text: str) -> datetime:
        if re.fullmatch(r"[\d.,]+", text) and not _DAY_AND_MONTH.fullmatch(text):
            raise _Unclear(f"is a bare number. In a spreadsheet, format it as a date. {_LIKE}")
        text = re.sub(r"(T[\d:.]+) (\d\d:\d\d)$", r"\1+\2", text)  # that plus again
        text = re.sub(r"(?<=[\d][ T])(\d\d?)\.(\d\d)(?![\d.:])", r"\1:\2", _closed_up(text))
        text, ends_day = re.subn(r"(?<=[ T])24:00(?::00)?(?![\d:.])", "00:00", text)
        if re.fullmatch(r"\d{4}-\d\d-\d\d[-+]\d\d:\d\d", text):
            raise _Unclear(f"may end in an offset or a time. {_LIKE}")
        try:
            moment = datetime.fromisoformat(text.upper())
        except ValueError:
            if not re.search(r"\b(?:19|2\d)\d\d\b", text):
                text = _SHORT_YEAR.sub(lambda it: it[1] + self._full_year(it[2]), text, 1)
            moment = _free_form(_DAY_AND_MONTH.sub(self._year_first, text, 1))
        if moment.time() == time() and ":" not in text:
            self.assume("I read a date with no time as the midnight that starts it.")
        return moment + timedelta(days=ends_day)

    def _full_year(self, year: str) -> str:
        if len(year) == 2:
            if self.assumed is None:
                raise _Unclear("has a year of two digits. Write all four.")
            self.assume("I read dates like 13/01/31 as ending in a year of this century.")
        return ("20" + year)[-4:]

    def _year_first(self, match: re.Match[str]) -> str:
        order = self.date_order or date_order_shown(match[0])
        if order is None and match[2] == "." and self.assumed is not None:
            order = "dmy"
            self.assume("I read dates with dots as day.month.year. If not, pass --date-order.")
        if order is None and int(match[1]) != int(match[3]):
            raise _Unclear(
                "may have the day or the month first. Write it like 2031-01-06, "
                "or pass --date-order dmy or mdy."
            )
        year = self._full_year(match[4])
        day, month = (match[1], match[3]) if order == "dmy" else (match[3], match[1])
        if int(month) > 12:
            raise _Unclear(f"has no month {month}, read in the order {order or 'dmy'}.")
        return f"{year}-{month:0>2}-{day:0>2}"


class _Unclear(Exception):
    """The rest of a sentence that starts with the value."""


def _free_form(text: str) -> datetime:
    """Such as "Jan 6, 2031 2:00 PM". Two readings differ in what the text leaves out."""
    from dateutil import parser

    def no_names(name: str | None, offset: int | None) -> int | None:
        if offset is None and name:
            raise ValueError(name)
        return offset

    try:
        one, other = (
            parser.parse(text, default=datetime(year, month, month), tzinfos=no_names)
            for year, month in ((2000, 1), (2004, 3))
        )
        one.utcoffset()
    except (ValueError, ArithmeticError):
        raise _Unclear(f"is not a date and a time. {_LIKE}") from None
    if one != other or str(one.year) not in text:
        raise _Unclear(f"lacks a day, a month or a year of four digits. {_LIKE}")
    if (stated := re.match(r"\d{4}[./-](\d\d?)[./-]", text)) and int(stated[1]) != one.month:
        raise _Unclear(f"has no month {stated[1]}.")
    if not re.search(r"(?i)\d{4}[./ -]\d\d?[./ -]|\d{8}|" + _MONTHS, text):
        raise _Unclear(f"may have the day or the month first. {_LIKE}")
    weekday = re.search(rf"(?i)\b({'|'.join(_WEEKDAYS)})", text)
    if weekday and weekday[1].lower() != _WEEKDAYS[one.weekday()]:
        raise _Unclear(f"names the wrong day of the week: {one:%Y-%m-%d} is a {one:%A}.")
    return one


def _localized(moment: datetime, zone: tzinfo) -> datetime:
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() == second.utcoffset():
        return first
    if first.astimezone(UTC) > second.astimezone(UTC):
        raise _Unclear(f"does not exist in {zone}: the clocks skip it.")
    raise _Unclear(
        f"comes twice in {zone}, as the clocks go back. "
        f"Write {first.isoformat()} or {second.isoformat()}."
    )
