"""Which polygons are neighbours, and how much boundary they share."""
