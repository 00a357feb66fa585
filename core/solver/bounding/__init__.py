"""Bounds how good any allocation can be."""
