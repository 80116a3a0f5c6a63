"""Shapes as one surface: measures on the ground, the 180th meridian, shared outlines and slivers."""
