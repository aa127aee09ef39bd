"""From cells to stored runs, on local workers or a cluster."""
