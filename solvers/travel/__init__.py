"""Travel along roads."""
