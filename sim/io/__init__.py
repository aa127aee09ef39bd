"""Users' files, however they were saved."""
