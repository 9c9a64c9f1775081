"""Conditions of time as mappers write them, put in the syntax of opening hours."""

import re

from opening_hours import validate

_MONTHS = "January February March April May June July August September October November December"
_DAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
_SHORT = {
    name[:size].lower(): name[:least]
    for names, least in ((_MONTHS, 3), (_DAYS, 2))
    for name in names.split()
    for size in range(least, len(name) + 1)
}
_MONTH, _CLOCK = "|".join(name[:3] for name in _MONTHS.split()), r"\d\d?:\d\d"
_SCHOOL_DAYS = r"(?i)(?:on )?(?:school|week)[ _]?days"
_RESPELLINGS = [
    (r" *[-–—] *", "-"),
    (
        r"(\d{4})-(0[1-9]|1[0-2])-(\d\d)",
        lambda m: f"{m[1]} {_MONTHS.split()[int(m[2]) - 1]} {m[3]}",
    ),
    (r"[A-Za-z]+", lambda m: _SHORT.get(m[0].lower(), m[0])),
    (rf"(\d{{4}}) ({_MONTH})-(\d{{4}}) ({_MONTH})(?! \d\d?\b(?!:))", r"\1 \2 01-\3 \4 31"),
    (rf"^(\d\d?)\.? ({_MONTH})-(\d\d?)\.? ({_MONTH})", r"\2 \1-\4 \3"),
    (r"\b(\d\d?)\.(\d\d)-(\d\d?)\.(\d\d)\b(?!\.)", r"\1:\2-\3:\4"),
    (
        r"(?i)\b(\d\d?)(:\d\d)? ?([ap])m\b",
        lambda m: f"{int(m[1]) % 12 + 12 * (m[3] in 'pP')}{m[2] or ':00'}",
    ),
    (rf"({_CLOCK})(?: & | )(?={_CLOCK}-)", r"\1,"),
    (rf"({_CLOCK}),(?=[A-Z])", r"\1, "),
    (rf"{_SCHOOL_DAYS} (.+)|(.+) {_SCHOOL_DAYS[4:]}", r"Mo-Fr \1\2"),
    (r"[,; ]+$", ""),
]
_RULE = re.compile(rf"(.*?) *((?:{_CLOCK}-{_CLOCK}[, ]*)*)", re.DOTALL)


def opening_hours(text: str) -> str | None:
    """None if it is no condition of time, or cannot be read."""
    if text and not validate(text):
        for pattern, replacement in _RESPELLINGS:
            text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    # A comment alone is valid, and means all the time.
    if text[:1] in '"' or not validate(text):
        return None
    return joined if validate(joined := _added_up(text)) else text


def _added_up(text: str) -> str:
    """By the syntax, a later rule for the same days replaces the earlier. Mappers mean both."""
    rules: list[tuple[str, str]] = []
    for rule in text.split(";"):
        found = _RULE.fullmatch(rule.strip())
        assert found is not None
        days, times = found.groups()
        if rules and times and days in ("", rules[-1][0]) and (rules[-1][1] or not days):
            rules[-1] = rules[-1][0], f"{rules[-1][1]},{times}".lstrip(",")
        else:
            rules.append((days, times))
    return text if len(rules) > text.count(";") else "; ".join(" ".join(r).strip() for r in rules)
