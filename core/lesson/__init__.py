"""Small simulated examples that show how the method works."""
