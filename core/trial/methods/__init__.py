"""Sequential randomisation methods. Saved runs are verified against them, so their results must never change."""
