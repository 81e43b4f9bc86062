"""What a column's name says about its role."""

import re

from .cells import plain
from .columns import bare

_TIME = re.compile(
    r"(?:.*[\W_])?(?:time|date|datetime|timestamp|epoch|zeit|datum|fecha|tiempo|heure)(?:[\W_].*)?"
    r"|t_(?:[mun]?s|sec)|unix_?(?:time)?"
)
# Each of these is the time in one file and a measurement in the next, so the values must agree.
_COUNTER = re.compile(r"t|ts|x|n|index|sample|step|(?:year|month|week|day|hour|minute|second|sec)s?")
_CLOCK = re.compile(r"unix|utc|stamp|elapsed|uptime|runtime|_at$|^(?:dt|ms|millis|secs?|seconds|m?jd)$")
_LABEL = re.compile(
    r"(?:.*[\W_])?(?:flags?|qc|quality|status|id|station|lat|latitude|lon|longitude)|index|record|notes?|comments?"
    r"|remarks?|year|month|day|hour|minute|date|time|timestamp|decimal[ _]?(?:date|year)|doy|day[ _]?of[ _]?year"
)
_CODE = re.compile(
    r"(?:.*[\W_])?(?:qc|qa|qf|qn|quality|class|category|type|mode|state|status|symbol)(?:[\W_].*)?"
    r"|.*(?:code|flag)s?(?:[\W_].*)?|q_.*|.*_(?:cd|q)"
)
_SETTING = re.compile(r"station|site|location|name|title|source|device|serial|model|file|latitude|longitude|elevation")
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%/].*|[kcmnuμ]?(?:m|s|g|v|a|w|hz|pa|l)|h|hr|min|sec|ft|feet|hpa|mbar|deg\w*|pp[mb]|utc|gmt"
    r"|(?:milli|kilo|micro)?(?:second|met(?:er|re)|volt|amp(?:ere)?|watt)s?|yr|mo|dy|mn|ts|rn|avg|smp|\d+[sdn]"
    r"|minutes|hours|days|years|units?|text|-|yyyy.*|hh:mm.*"
)


def is_called_time(name: str) -> bool:
    return bool(_TIME.fullmatch(bare(name)) or re.match(r"t(?: ?[(\[/]|$)", name))  # T is a temperature.


def is_just_time(name: str) -> bool:
    """Whether a name starts with the word for time, unlike 'response time'."""
    return is_called_time(re.split(r"[\W_]", name)[0])


def may_be_time(name: str) -> bool:
    return is_called_time(name) or bool(_COUNTER.fullmatch(bare(name)))


def suggests_time(name: str) -> bool:
    """Whether a column that rises steadily under this name is a clock."""
    return is_called_time(name) or bool(_CLOCK.search(bare(name)))


def is_label(name: str) -> bool:
    """Whether a column only describes the rows, whatever it holds."""
    return bool(_LABEL.fullmatch(bare(name)))


def is_called_code(name: str) -> bool:
    """Whether whole numbers under this name stand for categories."""
    return bool(_CODE.fullmatch(bare(name)))


def is_setting(cell: str) -> bool:
    """Whether a cell is the usual key of a line above a table."""
    return bool(_SETTING.match(plain(cell)))


def is_common_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(plain(cell).lstrip("#")))
