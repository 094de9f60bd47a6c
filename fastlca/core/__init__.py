"""What every analysis shares: the System, the outputs, the adjoint and rankings."""
