"""The mean dynamic with perfect information, and whether it returns to a rest point."""
