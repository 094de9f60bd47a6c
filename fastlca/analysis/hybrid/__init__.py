"""Input-output tables, and their hybrids with process databases."""
