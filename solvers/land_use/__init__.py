"""Land use and processing centres (Nazari and others)."""
