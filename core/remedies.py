"""The ways out that an error or notice can offer."""
