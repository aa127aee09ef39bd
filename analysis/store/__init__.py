"""A sweep's folder: its files, their soundness, and the dataset in them."""
