"""What an analysis finds, as plain frozen records in the table's own names and units."""
