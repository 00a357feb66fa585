"""The command line. Its modules import NumPy and pandas only inside functions, so that help is instant."""
