"""Thin commands. Nothing imports this package."""
