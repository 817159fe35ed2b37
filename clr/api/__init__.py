"""The public functions and classes, which give the plain records their methods."""
