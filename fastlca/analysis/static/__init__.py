"""Results at the stated amounts: of one demand, and of every product."""
