"""A released import path for `zoo.models.production.growth_rate`, which users' models hold."""

from zoo.models.production import growth_rate

__all__ = ["growth_rate"]
