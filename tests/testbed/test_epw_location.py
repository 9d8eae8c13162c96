import pytest

from quietheat.testbed.emulator.readers import read_weather
from quietheat.testbed.emulator.sky import Location

MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
WEATHER = "0,?,4,1,80,101000,0,0,290,0,0,0,0,0,0,0,180,2,5,5,20,2000"


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("Lowtown,XX,NLD,Custom,000000,52.0,5.0,1.0,3,Cfb", (52, 5, 1)),
        ("Hilltown,XX,USA,Custom,000000,35.0,-110.0,-7.0,300,Csb", (35, -110, -7)),
        ("Lowtown,XX,NLD,Custom,062600,52.0,5.0,1.0,3,12,4", (52, 5, 1)),
        ("Lowtown, Airport,XX,NLD,Custom,000000,52.0,5.0,1.0,3", (52, 5, 1)),
        ("Lowtown,52.0,5.0,1.0,3", (52, 5, 1)),
    ],
)
def test_a_location_with_more_or_fewer_fields(tmp_path, fields, expected):
    days = [(month, day + 1) for month, length in enumerate(MONTH_DAYS, 1) for day in range(length)]
    rows = [f"2023,{month},{day},{hour},{WEATHER}" for month, day in days for hour in range(1, 25)]
    path = tmp_path / "site.epw"
    path.write_text("\n".join([f"LOCATION,{fields}", *rows]))
    assert read_weather(path).location == Location(*expected)
