import pytest
from hypothesis import given
from hypothesis import strategies as st

from datumgrids.core import InputError
from datumgrids.core.base.angles import HP, LATITUDE, LONGITUDE, format_angle, format_dms, parse_angle
from datumgrids.core.base.numbers import parse_number

SOUTH = -(27 + 36 / 60 + 25.16 / 3600)


@pytest.mark.parametrize("notation", ["decimal", "hp"])
@pytest.mark.parametrize(
    "text",
    [
        "27°36'25.16\"S",
        "S 27° 36′ 25,16″",
        "-27 36 25.16",
        "−27:36:25.16",
        "27 36 25.16 s",
        "27d36m25.16S",
        "-27d36m25.16s",
        "27º36’25.16''S",
        "27-36-25.16S",
        f" 27°{36 + 25.16 / 60:.12f}'S ",
        f"{SOUTH:.13f}°",
        "S273625.16",
        f"27{36 + 25.16 / 60:.12f}S",
        "27 36 25.16(S)",
        "27 deg 36' 25.16\" South",
        "Süd 27°36'25\"16",
        "27\u2009°\u202f36´25,16´´\u00a0Z\u200e",
        "'27 36 25.16-",
    ],
)
def test_symbols_mean_the_same_in_either_notation(text, notation):
    assert parse_angle(text, LATITUDE, notation) == (pytest.approx(SOUTH, abs=1e-12), True)


@pytest.mark.parametrize(
    ("text", "notation", "degrees"),
    [
        ("27.362516", "decimal", 27.362516),
        ("27.362516", "hp", -SOUTH),
        ("27,362516S", "hp", SOUTH),
        ("27.3", "hp", 27.5),
        ("-0.30", "hp", -0.5),
        ("-0 30", "decimal", -0.5),
        ("1e-05", "decimal", 1e-5),
    ],
)
def test_a_bare_number_follows_the_notation(text, notation, degrees):
    assert parse_angle(text, LATITUDE, notation).degrees == pytest.approx(degrees, abs=1e-13)


@pytest.mark.parametrize(
    ("text", "notation", "cause"),
    [
        ("27.75", "hp", "75 minutes"),
        ("27 30 60", "decimal", "60 seconds"),
        ("27.5 30", "decimal", "decimals before"),
        ("-27S", "decimal", "both"),
        ("27E", "decimal", "takes N or S"),
        ("", "decimal", "no latitude"),
        *((text, "decimal", "not a latitude") for text in ("nan", "inf", "north", "1.2.3", "1_0", "--5", "S")),
    ],
)
def test_bad_text_names_its_fault(text, notation, cause):
    with pytest.raises(InputError, match=cause):
        parse_angle(text, LATITUDE, notation)


def test_rounding_never_prints_sixty_seconds_and_keeps_the_sign():
    assert format_dms(29.9999999999, LATITUDE) == "30°00'00\"N"
    assert format_dms(-0.5, places=0) == format_dms(-0.5) == "-0°30'00\""
    assert format_angle(-0.5, HP) == "-0.3000"
    assert format_angle(120.0) == "120"


@given(st.floats(-180, 180), st.sampled_from(["decimal", "hp"]))
def test_printed_angles_read_back(degrees, notation):
    assert parse_angle(format_angle(degrees, notation), LONGITUDE, notation).degrees == pytest.approx(
        degrees, abs=2e-10
    )


def test_the_letter_o_is_never_guessed():
    with pytest.raises(InputError, match="Ost .* or Ouest"):
        parse_angle("9°15'O", LONGITUDE)
    assert [parse_angle("9°15'O", LONGITUDE, letter_o=side).degrees for side in "EW"] == [9.25, -9.25]
    assert [parse_angle(f"9.25 {word}", LONGITUDE).degrees for word in ("Ost", "Ouest")] == [9.25, -9.25]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("5,816,230.5", 5816230.5),
        ("5.816.230", 5816230),
        ("2’600’000.25", 2600000.25),
        ("5\u2009816\u2009230,5 m", 5816230.5),
        ("12.5-", -12.5),
        ("(12.5)", -12.5),
        ("− 12,5", -12.5),
        ('="12.5"', 12.5),
        ("12.5 m Below Sea Level", -12.5),
    ],
)
def test_numbers_as_spreadsheets_print_them(text, value):
    assert parse_number(text, "height") == value


def test_a_number_in_another_unit_or_of_two_meanings_is_refused():
    with pytest.raises(InputError, match="is in feet"):
        parse_number("12 ft", "height")
    with pytest.raises(InputError, match="decimals or thousands"):
        parse_number("1,234", "height", ".")
    assert parse_number("319,477", "easting", ".", large=True) == 319477
