"""Where the relationship differs, and why. The method is ours, and not the paper's."""
