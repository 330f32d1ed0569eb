"""The search that the families share: the incumbent, the tree, dual ascent and reduced-cost fixing."""
