"""Statistical inference for a trial's outcomes. It works on arrays, and knows nothing of tables or messages."""
