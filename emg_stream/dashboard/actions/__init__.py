"""What the operator's requests do."""
