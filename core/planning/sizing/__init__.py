"""Sample size and power: by formula, and by simulation on a table of patients."""
