"""What commands print: results on standard output, and all else on standard error."""
