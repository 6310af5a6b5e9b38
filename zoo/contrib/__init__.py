"""Samplers from other libraries, each written as a user would write one: see docs/own-sampler.md.

Each file stands alone and uses only zoo's public interface, so a copy runs as FILE.py:NAME.
"""
