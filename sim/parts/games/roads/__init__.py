"""Route choice: the game, the routes and equilibria behind it, and a city to try it on."""
