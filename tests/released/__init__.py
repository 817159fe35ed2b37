"""What release 0.1.0 (commit 9ff031e) promised. These tests use public names only.

They allow additions, and do not say which rule a search must find. If one fails, mend the package:
never the test, and never the files.
"""
