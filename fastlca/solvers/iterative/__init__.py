"""The iterative method: Gauss-Seidel sweeps in supply-chain order, on sixteen systems at once.

A `network` is pruned, shrunk by `reduction`, and ordered by `schedule`. `connections` finds the
strong and weak connections of its large loops, and `graph` lays it out for the kernels. `series`
offers the same sweeps as a solver of one static matrix.
"""
