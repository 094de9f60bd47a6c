"""Monte Carlo: a database as one network, drawn and solved in batches."""
