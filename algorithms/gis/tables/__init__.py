"""Table files, and the numbers and ids in their cells."""
