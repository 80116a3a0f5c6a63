"""Align disagreeing maps."""
