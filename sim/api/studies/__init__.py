"""Answers other than a run of the agents. Each file declares one, and its public function."""
