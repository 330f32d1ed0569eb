"""What only QGIS Desktop has: our dialog, its tables and the live panel. Runs work the same without them."""
