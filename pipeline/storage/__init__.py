"""What the pipeline keeps on disk."""
