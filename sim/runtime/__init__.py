"""Services that know nothing of games: the compiler, fingerprints, the lock and errors."""
