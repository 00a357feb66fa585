"""Speed and quality, side by side with peers. Run `make benchmark`."""
