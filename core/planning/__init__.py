"""What-if planning: how a design's precision changes with its choices, beside two kinds of randomisation."""
