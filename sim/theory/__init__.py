"""What can be said of a model without simulating its agents."""
