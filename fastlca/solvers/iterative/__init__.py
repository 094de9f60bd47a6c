"""The iterative solver."""
