"""The author's own figures and tables, which were written when their functions last ran."""

from pathlib import Path

from analysis.figures.rendering import Picture
from analysis.sections.base import Results, Section


class Own(Section):
    """It only shows what is in the sweep's folder, so it runs no code of the author's."""

    title = "Own figures and tables"
    template = "own.html"

    def applies(self, results: Results) -> bool:
        return any(one.role != "metric" for one in results.own.results)

    def leads(self, results: Results) -> bool:
        return True

    def pictures(self, results: Results, folder: Path) -> list[Picture]:
        """Read the figures, but for any that the user has deleted."""
        pictures = []
        for one in results.own.results:
            if one.role == "figure" and (folder / one.files[1]).is_file():
                png = (folder / one.files[1]).read_bytes()
                caption = results.own.caption_of(one)
                pictures.append(Picture(one.name, self.anchor, caption, one.inches, png, b""))
        return pictures
