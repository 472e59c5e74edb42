"""NEM12 and Green Button."""

import pytest

from tests.importers.reading import MIDNIGHT, check, lines, read, refusal

KWH = [(index % 7) / 4 for index in range(48)]


def day(date, values=KWH, quality="A"):
    return f"300,{date},{','.join(map(str, values))},{quality},,,20240201000000,"


def channel(suffix, unit="kWh", minutes=30, meter="4100000001"):
    return f"200,{meter},E1B1,1,{suffix},N1,M1,{unit},{minutes},"


def nem12(*records):
    return lines("100,NEM12,202402010000,FROM,TO", *records, "900")


def test_nem12_keeps_market_time_and_its_channels_apart():
    text = nem12(
        channel("E1"),
        day(20240115),
        channel("B1", "WH"),
        day(20240115, [250] * 48),
        channel("Q1", "kVArh"),
        day(20240115),
    )
    start, kw = "2024-01-15T00:00+10:00", [2 * kwh for kwh in KWH]
    check(read(text, "load_kw", timezone="Australia/Sydney"), start, 30, kw)
    check(read(text.replace(",", ";"), column="E1 - B1"), start, 30, [each - 0.5 for each in kw])
    assert "kVArh" in refusal(text, column="Q1")


def test_nem12_with_no_header_and_a_new_meter_of_another_step():
    text = lines(channel("E1"), day(20240115, [1] * 48), channel("E1", minutes=15), day(20240116, [1] * 96))
    check(read(text), "2024-01-15T00:00+10:00", 15, [2] * 96 + [4] * 96)


def test_nem12_in_western_australia_is_on_the_given_clock():
    text = nem12(channel("E1", meter="8001000001"), day(20240115, [1] * 48))
    check(read(text, timezone="Australia/Perth"), "2024-01-15T00:00+08:00", 30, [2] * 48)


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        ([day(20240116, [0] * 48, "N")], "no values from 2024-01-16 00:00+10:00 to 2024-01-17 00:00"),
        ([day(20240116, quality="V"), "400,3,4,N,,"], "from 2024-01-16 01:00+10:00 to 2024-01-16 02:00"),
        ([day(20240116, KWH[1:])], "line 4: does not have the 48 values"),
        ([day(20240116, KWH * 2)], "line 4: does not have the 48 values"),
        ([channel("E1", minutes=0)], "line 4: '0' is no NEM12 step"),
    ],
)
def test_nem12_faults(records, cause):
    assert cause in refusal(nem12(channel("E1"), day(20240115), *records, day(20240117)))


def entry(content, *links):
    tags = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links)
    return f"<entry>{tags}<content>{content}</content></entry>"


def reading_type(number, flow=1, power=0, uom=72):
    fields = {"accumulationBehaviour": 4, "flowDirection": flow, "powerOfTenMultiplier": power, "uom": uom}
    inner = "".join(f"<espi:{name}>{value}</espi:{name}>" for name, value in fields.items())
    return entry(f"<espi:ReadingType>{inner}</espi:ReadingType>", ("self", f"ReadingType/{number}"))


def meter_reading(number):
    own = f"UsagePoint/1/MeterReading/{number}"
    links = ("self", own), ("related", f"{own}/IntervalBlock"), ("related", f"ReadingType/{number}")
    return entry("<espi:MeterReading/>", *links)


def block(number, values, first=0):
    readings = "".join(
        "<espi:IntervalReading><espi:cost>9</espi:cost><espi:timePeriod><espi:duration>900</espi:duration>"
        f"<espi:start>{MIDNIGHT.timestamp() + 900 * index:.0f}</espi:start></espi:timePeriod>"
        f"<espi:value>{value}</espi:value></espi:IntervalReading>"
        for index, value in enumerate(values, first)
    )
    own = f"UsagePoint/1/MeterReading/{number}/IntervalBlock/{first}"
    return entry(f"<espi:IntervalBlock>{readings}</espi:IntervalBlock>", ("self", own))


def feed(*entries):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:espi="http://naesb.org/espi">\n'
        f'<link rel="self" href="Batch/1"/>{lines(*entries)}</feed>'
    )


def test_green_button_follows_its_links():
    text = feed(
        reading_type(2, flow=19, power=-3),
        block(1, [750], first=2),
        block(2, [0, 125_000, 250_000]),
        block(1, [250, 500]),
        meter_reading(1),
        meter_reading(2),
        reading_type(1),
    )
    check(read(text, "load_kw", timezone="America/Chicago"), "2024-01-15", 15, [1, 2, 3])
    check(read(text.encode("utf-16"), column="consumption - export"), "2024-01-15", 15, [1, 1.5, 2])


def test_green_button_with_one_type_needs_no_links():
    check(read(feed(block(1, [1, 2]), reading_type(7, power=3))), "2024-01-15", 15, [4, 8])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (feed(reading_type(1, uom=169), block(1, [1, 2])), "therms"),
        (feed(block(1, [1, 2])), "states no unit"),
        (feed(reading_type(1), block(1, [1, "lots", 2])), "reading 2: 'lots"),
        (feed(reading_type(1), reading_type(2, flow=19), block(1, [1, 2])), "does not link"),
        (feed(reading_type(1)), "0 series"),
        (feed(reading_type(1), block(1, [1, 2]))[:-30], "cut short"),
        (feed(block(1, ["&a;"])).replace("<feed", '<!DOCTYPE feed [<!ENTITY a "1">]><feed'), "DOCTYPE"),
        ("<?xml version='1.0'?><rows/>", "not Green Button"),
    ],
)
def test_green_button_faults(text, cause):
    assert cause in refusal(text)
