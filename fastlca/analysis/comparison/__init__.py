"""Statistics on shared draws: alternatives, the linearity check and Sobol indices."""
