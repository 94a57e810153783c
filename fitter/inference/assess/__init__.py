"""Says how far an estimate can be trusted."""
