"""How good an allocation is, whoever made it."""
