"""Measures of an allocation's quality, whether it was made by EvenArms or elsewhere."""
