"""Fonts for names in scripts that the figures' own font lacks, such as Chinese and Japanese."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

OWN_FAMILY = "DejaVu Sans"  # ships with Matplotlib, and has Latin, Greek and Cyrillic
SHOWN = 12


def add_fallback_fonts(figure: Figure) -> None:
    """Give each text that needs them the machine's fonts for its letters."""
    for text in figure.findobj(Text):
        if lacking := missing_glyphs(text.get_text()):
            families = filter(None, map(_family_with, lacking))
            text.set_fontfamily([OWN_FAMILY, *dict.fromkeys(families)])


def missing_font_note(names: Iterable[str]) -> str:
    """A note on the letters that no installed font has. Empty if all names can be drawn."""
    lost = [letter for letter in missing_glyphs("".join(names)) if not _family_with(letter)]
    if not lost:
        return ""
    return (
        f"No font on this machine has {''.join(lost[:SHOWN])}, so the figures show boxes in their"
        " place. Install one, such as Noto Sans CJK, and draw them again with `zoo report`."
    )


def missing_glyphs(text: str) -> list[str]:
    """The letters that the figures' own font lacks."""
    letters = () if text.isascii() else dict.fromkeys(text)
    return [c for c in letters if c.isprintable() and not _own_font().get_char_index(ord(c))]


@cache
def _own_font() -> FT2Font:
    return FT2Font(font_manager.findfont(OWN_FAMILY))


@cache
def _machine_fonts() -> list[str]:
    """The installed fonts' files, the plainest first.

    Sought afresh, as Matplotlib's own list misses what was installed since it was made.
    """

    def ornateness(path: str) -> tuple[bool, bool, str]:
        name = path.casefold()
        is_styled = any(style in name for style in ("bold", "black", "light", "thin", "italic"))
        return is_styled, "serif" in name or "mono" in name, name

    return sorted(font_manager.findSystemFonts(), key=ornateness)


def _opened(paths: Iterable[str]) -> Iterator[FT2Font]:
    for path in paths:
        with suppress(OSError, RuntimeError):
            yield FT2Font(path)


_fallbacks: list[FT2Font] = []  # tried first, so that one name is drawn in one font


@cache
def _family_with(letter: str) -> str:
    for fonts in (_fallbacks, _opened(_machine_fonts())):
        for font in fonts:
            # A font of last resort has every letter, as a box.
            if (
                font.scalable
                and font.get_char_index(ord(letter))
                and "Resort" not in font.family_name
            ):
                if font not in _fallbacks:
                    font_manager.fontManager.addfont(os.fsdecode(font.fname))
                    _fallbacks.append(font)
                return str(font.family_name)
    return ""
