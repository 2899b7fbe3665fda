"""Angles and numbers are read as people type them, and angles are printed so that they read back."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from datumgrids.core import InputError
from datumgrids.core.base.angles import HP, LATITUDE, LONGITUDE, format_angle, format_dms, parse_angle
from datumgrids.core.base.numbers import parse_number

SOUTH = -(27 + 36 / 60 + 25.16 / 3600)

LAST_PRINTED_DIGIT = 2e-10
"""Degrees. Angles are printed to ten decimals, or to a millionth of a second."""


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
    angle = parse_angle(text, LATITUDE, notation)
    assert angle.degrees == pytest.approx(SOUTH, abs=1e-12)
    assert angle.signed is True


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
    ("text", "notation", "code", "detail"),
    [
        ("27.75", "hp", "sixty-or-more", "75 minutes"),
        ("27 30 60", "decimal", "sixty-or-more", "60 seconds"),
        ("27.5 30", "decimal", "misplaced-decimals", "27.5 30"),
        ("-27S", "decimal", "sign-and-hemisphere", "-27S"),
        ("27E", "decimal", "wrong-hemisphere", "N or S"),
        ("", "decimal", "missing-value", "latitude"),
    ],
)
def test_bad_text_names_its_fault(text, notation, code, detail):
    with pytest.raises(InputError, match=detail) as raised:
        parse_angle(text, LATITUDE, notation)
    assert raised.value.code == code


@pytest.mark.parametrize("text", ["nan", "inf", "north", "1.2.3", "1_0", "--5", "S"])
def test_text_that_is_no_angle_is_refused(text):
    with pytest.raises(InputError, match="latitude") as raised:
        parse_angle(text, LATITUDE)
    assert raised.value.code == "not-an-angle"


def test_rounding_never_prints_sixty_seconds_and_keeps_the_sign():
    assert format_dms(29.9999999999, LATITUDE) == "30°00'00\"N"
    assert format_dms(-0.5, places=0) == "-0°30'00\""
    assert format_dms(-0.5) == "-0°30'00\""
    assert format_angle(-0.5, HP) == "-0.3000"
    assert format_angle(120.0) == "120"


@given(st.floats(-180, 180), st.sampled_from(["decimal", "hp"]))
def test_printed_angles_read_back(degrees, notation):
    printed = format_angle(degrees, notation)
    assert parse_angle(printed, LONGITUDE, notation).degrees == pytest.approx(degrees, abs=LAST_PRINTED_DIGIT)


def test_the_letter_o_is_never_guessed():
    with pytest.raises(InputError, match="Ost .* or Ouest") as raised:
        parse_angle("9°15'O", LONGITUDE)
    assert raised.value.code == "ambiguous-hemisphere"


@pytest.mark.parametrize(("letter", "word", "degrees"), [("E", "Ost", 9.25), ("W", "Ouest", -9.25)])
def test_the_letter_o_is_read_when_it_is_explained_or_spelt_out(letter, word, degrees):
    assert parse_angle("9°15'O", LONGITUDE, letter_o=letter).degrees == degrees
    assert parse_angle(f"9.25 {word}", LONGITUDE).degrees == degrees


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


def test_a_number_in_another_unit_is_refused():
    with pytest.raises(InputError, match="in feet") as raised:
        parse_number("12 ft", "height")
    assert raised.value.code == "wrong-unit"


def test_a_mark_that_could_set_off_decimals_or_thousands_is_refused_unless_the_number_is_large():
    with pytest.raises(InputError) as raised:
        parse_number("1,234", "height", ".")
    assert raised.value.code == "ambiguous-number"
    assert parse_number("319,477", "easting", ".", large=True) == 319477
