"""Tables of payoffs. Every character is used or named in the notes, or the file is refused."""

from sim.io.payoffs.base import Hints, Payoffs
from sim.io.payoffs.reader import read_payoffs

__all__ = ["Hints", "Payoffs", "read_payoffs"]
