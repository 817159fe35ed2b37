"""The sentences of the notes on a finding: its verdict, the advice and the warnings."""
