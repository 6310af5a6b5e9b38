"""Draws made elsewhere: one reader for each format."""
