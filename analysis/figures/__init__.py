"""Each kind of figure. The sections choose among them."""
