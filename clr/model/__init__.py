"""Linear models: their design, their moments and their fit."""
