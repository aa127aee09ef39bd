"""Short files of names, which detectors of encodings find hardest."""

import random

import pytest

import sim
from sim.io.text import decode

WESTERN = [
    "Zoë",
    "José",
    "Müller",
    "Åsa",
    "Françoise",
    "Ñandú",
    "Œuvre",
    "Šárka",
    "O’Neil",
    "€5",
    "°C",
    "ÄÖÜ",
    "×",
    "Ann",
    "Bo",
    "1",
    "0.5",
]
OTHERS = ["Ωmega", "Łódź", "Москва", "東京", "β", "−1.5", "Hà_Nội", "√2"]


def tables(names, header=""):
    rng = random.Random(0)
    for _ in range(150):
        stock, delimiter = rng.sample(names, 3), rng.choice(",;\t |")
        rows = [delimiter.join(rng.choices(stock, k=2)) for _ in range(rng.choice([1, 3, 30]))]
        yield header + "\n".join(rows) + "\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_unicode_is_never_garbled_nor_called_a_guess(encoding):
    for text in tables(WESTERN + OTHERS):
        assert decode(text.encode(encoding)) == (text, None)


def test_windows_1252_is_read_and_named():
    for text in tables(WESTERN):
        assert decode(text.encode("cp1252")) == (text, None if text.isascii() else "Windows-1252")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_without_its_mark_is_read_and_named(encoding):
    text = "source,target\nZoë,José\nJosé,Ann\n"
    assert decode(text.encode(encoding)) == (text, encoding)


@pytest.mark.parametrize(
    "text",
    ["BMW,Škoda\n", "ID3,ID4\n", "OTTO,ANNA\n", "a,b\n\x1a", ""],
    ids=["bitmap", "mp3", "font", "ends in Ctrl-Z", "empty"],
)
def test_a_text_that_looks_like_a_binary_file(text):
    assert decode(text.encode()) == (text.rstrip("\x1a"), None)


def test_an_accent_far_down_counts():
    text = "1,2\n" * 100_000 + "Zoë,1\n"
    assert decode(text.encode("cp1252")).content == decode(text.encode()).content == text


def test_a_given_encoding_decides():
    assert decode("Москва".encode("cp1251"), "cp1251") == ("Москва", None)
    with pytest.raises(sim.ModelError, match="not a text file in utf-8"):
        decode("Zoë,Bo".encode("cp1252"), "utf-8")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("ISO-8859-2", "Łódź"), ("Shift_JIS", "東京")],
    ids=["Polish", "Japanese"],
)
def test_xml_declares_its_own(read, encoding, name):
    graph = f'<graphml><graph edgedefault="directed"><edge source="{name}" target="b"/></graph>'
    text = f'<?xml version="1.0" encoding="{encoding}"?>{graph}</graphml>'
    assert read(text.encode(encoding)) == {(name, "b")}


def test_a_refusal_names_the_guess(read):
    with pytest.raises(sim.ModelError, match=r"read as Windows-1252; if not, set graph\.encoding"):
        read("Zoë\n".encode("cp1252"))
