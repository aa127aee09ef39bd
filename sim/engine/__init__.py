"""The compiled event loop, and the state that it works on."""
