"""Draws to tables: convergence, agreement, criteria and advice."""
