"""Selecting parcels or cells that together meet targets."""
