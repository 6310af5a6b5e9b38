from pathlib import Path

import matplotlib
import pytest

from zoo.report.figures import fonts
from zoo.report.figures.canvas import Panels, styled

# Matplotlib's STIX has this one Japanese letter, which makes it a stand-in for a machine's font.
LETTER = "\u306e"
STIX = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf"))


@pytest.fixture
def install(monkeypatch):
    def only(*paths):
        monkeypatch.setattr(fonts, "_machine_fonts", lambda: paths)
        monkeypatch.setattr(fonts, "_fallbacks", [])
        fonts._family_with.cache_clear()

    yield only
    fonts._family_with.cache_clear()


def drawn(title):
    with styled():
        return Panels([title], 1, 1).png()


@pytest.mark.parametrize("title", [LETTER, f"B/Bmsy {LETTER}"])
def test_a_letter_is_drawn_in_the_machine_s_font_and_noted_where_there_is_none(title, install):
    install()
    box, note = drawn(title), fonts.missing_font_note([title, title])
    assert note.count(LETTER) == 1
    install("no-such-file.ttf", STIX)
    assert drawn(title) != box and not fonts.missing_font_note([title])


def test_cyrillic_and_accents_need_no_other_font(install):
    install()
    assert not fonts.missing_font_note(["Треска", "São Tomé", "τ"])
