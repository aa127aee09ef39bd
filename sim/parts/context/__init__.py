"""What a kernel gets as `now`: a view of the run that it cannot change, and helpers on it."""
