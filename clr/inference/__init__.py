"""What the rows say about a candidate: its figures, intervals and tests, and why it stands out."""
