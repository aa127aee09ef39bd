"""A compiled ODE solver that can be stopped and restarted at every switch."""
