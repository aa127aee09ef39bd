"""What a sweep's configs name of the user's: code, input files and options."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple


class NamedFile(NamedTuple):
    """A file that a config names."""

    key: str
    written: str
    """Its path as the user wrote it."""
    found: str
    """Its path as the part was given it."""


@dataclass
class Used:
    """Each field lists its entries once, in the order in which they were met."""

    code: dict[str, None] = field(default_factory=dict)
    """The texts that stand for code or objects other than our own parts."""
    files: dict[NamedFile, None] = field(default_factory=dict)
    options: dict[tuple[str, str], None] = field(default_factory=dict)
    """Each group with an option that was chosen in it."""
    has_lasting_keys: bool = True
    """Whether all that code could be fingerprinted."""

    def add(self, other: "Used") -> None:
        """Take in what another config uses."""
        self.code |= other.code
        self.files |= other.files
        self.options |= other.options

    def add_options(self, choices: Iterable[tuple[str, str | None]]) -> None:
        """Take in the option of each key. A key with a dot chooses a rule for some agents."""
        for key, option in choices:
            if option:
                self.options["rule" if "." in key else key, option] = None
