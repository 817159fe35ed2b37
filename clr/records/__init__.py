"""What an analysis returns, as records in the table's own names and units."""
