"""How two rows differ, and whether that keeps them apart."""
