"""Total Sobol indices of all inputs at once, from the derivatives in each draw."""
