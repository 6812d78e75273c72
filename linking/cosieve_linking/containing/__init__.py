"""Find the texts that hold a passage of another: `dedupe --contained`."""
