"""Finding the column names and the patients in a grid of cells."""
