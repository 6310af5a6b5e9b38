"""Matplotlib figures. Each function returns `Panels`, and leaves the caption to its section.

Start with `canvas`, which has the style, the colours and the grid of panels.
"""
