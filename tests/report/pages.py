"""What a reader would find wrong with a page, as Chromium shows it."""

import io
import re
import shutil
from contextlib import contextmanager

import numpy as np
from PIL import Image

A4_WIDTH = 680  # pixels, within the page's margins
BEYOND_THE_EDGE = """
[...document.querySelectorAll('main :is(table, td, th, p, pre, img, math, h1, h2, h3, figcaption)')]
    .filter(e => e.getBoundingClientRect().right > document.body.getBoundingClientRect().right + 1
        || (e.tagName != 'math' && e.clientWidth && e.scrollWidth > e.clientWidth + 2))
    .map(e => e.tagName + ': ' + e.textContent.slice(0, 60))
"""


@contextmanager
def browser_page():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")


def clipped(page):
    """By medium and width, whatever is wider than the page or than its own box."""
    found = {}
    screens = [("screen", width) for width in (1200, 940, 810, 680, 550, 420, 340)]
    for medium, width in [*screens, ("print", A4_WIDTH)]:
        page.emulate_media(media=medium)
        page.set_viewport_size({"width": width, "height": 900})
        found[medium, width] = page.evaluate(BEYOND_THE_EDGE)
    page.emulate_media(media="screen")
    return {where: each for where, each in found.items() if each}


def cut_off(figures):
    """The figures with ink on an edge."""
    greys = {name: np.asarray(Image.open(io.BytesIO(png)).convert("L")) for name, png in figures}
    return [
        n for n, grey in greys.items() if min(grey[[0, -1]].min(), grey[:, [0, -1]].min()) < 240
    ]


def text_of(html):
    """Without the programs, the pictures and the markup."""
    return re.sub(r"<(pre|style).*?</\1>|<[^>]*>", "", html.replace("</td>", " "), flags=re.S)
