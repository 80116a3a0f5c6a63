"""Smoothed ratios: the BYM2 model, fitted by a Laplace approximation. docs/smoothing.md gives the method."""
