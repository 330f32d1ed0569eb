"""Land use with processing centres."""
