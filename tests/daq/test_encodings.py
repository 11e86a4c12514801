import pytest

from dryerdaq.daq.encodings import decode, decode_expecting
from dryerdaq.errors import InputError

TEXT = "Zeit;Temperatur (°C)\n0;60\n"


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "gbk"],
)
def test_any_encoding_gives_the_same_text(encoding):
    assert decode(TEXT.encode(encoding), "f") == TEXT


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
def test_any_line_end_gives_the_same_text(end):
    assert decode(TEXT.replace("\n", end).encode(), "f") == TEXT


def test_what_a_power_cut_or_dos_leaves_is_dropped():
    assert decode(TEXT.encode() + b"\0" * 500 + b"\x1a", "f") == TEXT


def test_line_noise_does_not_spoil_utf8():
    assert decode(TEXT.encode() + b"\xff\n", "f") == TEXT + "\ufffd\n"


def test_expected_words_tell_the_code_page():
    assert decode_expecting("Ważenie".encode("cp1250"), "f", ["Ważenie"]) == ("Ważenie", "cp1250")


def test_a_picture_is_refused():
    with pytest.raises(InputError, match=r"photo\.png is not a text file"):
        decode(b"\x89PNG" + bytes(range(256)) * 8, "photo.png")


@pytest.mark.parametrize("encoding", ["klingon", "hex"])
def test_an_unknown_encoding_is_refused(encoding):
    with pytest.raises(InputError, match="not a known encoding"):
        decode_expecting(b"a", "f", encoding=encoding)
