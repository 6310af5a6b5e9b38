"""Numerics before sampling: a rough posterior, starts and fitted ridges."""
