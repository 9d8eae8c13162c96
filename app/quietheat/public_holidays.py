"""Public holidays, on which a street sounds like a Sunday and German rest hours apply."""

from collections.abc import Container
from datetime import date
from functools import lru_cache

from quietheat.errors import InputError


@lru_cache(maxsize=4096)
def _holidays_in(country: str, region: str | None, year: int) -> frozenset[date]:
    # Imported here because the library is slow to load, and most sites name no country.
    import holidays

    regions = holidays.country_holidays(country).subdivisions
    spelled = next((name for name in regions if name.upper() == region), region)
    return frozenset(holidays.country_holidays(country, subdiv=spelled, years=year))


class _Calendar(Container[date]):
    """Unlike the library's own calendars, which grow as they are read, safe to share between threads."""

    def __init__(self, country: str, region: str | None) -> None:
        self._place = (country, region)

    def __contains__(self, day: object) -> bool:
        return isinstance(day, date) and day in _holidays_in(*self._place, day.year)


def public_holidays(country: str | None) -> Container[date]:
    """The holidays of an ISO 3166 country ("DE") or region ("DE-BY") in any year; none for None."""
    if not country:
        return frozenset()
    code, _, region = country.strip().upper().partition("-")
    try:
        _holidays_in(code, region or None, 2025)
    except (NotImplementedError, TypeError, AttributeError) as error:
        raise InputError(
            f"no public holidays are known for {country!r}: give an ISO 3166 code such as DE or DE-BY"
        ) from error
    return _Calendar(code, region or None)
