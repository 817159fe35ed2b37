"""Tables: reading them, the kind of each column, and the samples."""
