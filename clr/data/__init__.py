"""Tables: reading them, the kind of each column, the steps that prepare them, and the samples."""
