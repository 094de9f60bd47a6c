"""The drawings behind `plot`. Each takes a result and gives a figure."""
