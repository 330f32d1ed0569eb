"""Regional waste networks (Mitropoulos, Giannikos and Mitropoulos)."""
