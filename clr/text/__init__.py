"""Every sentence about a result, made from the records."""
