"""From the user's tables to who had which arm, and how they did."""
