"""`popsweep analyze` and `popsweep figures`: work from stored data alone."""

from pathlib import Path

from analysis import stages
from analysis.report.index import write_index
from analysis.store import layout
from pipeline.errors import UserError
from pipeline.storage.sweep_folder import SweepFolder, sweep_folders


def restage(path: Path, figures: bool) -> int:
    """`path` is one sweep, or an output folder of them."""
    if not path.is_dir():
        raise UserError(f"{path} is not a folder.")
    one = SweepFolder(path.parent if path.name == layout.RESULTS else path)
    folders = [one] if one.is_sweep else [f for f in sweep_folders(path) if f.results.exists()]
    if not folders:
        raise UserError(f"{path} holds no {layout.RESULTS}. Run `popsweep sweep` first.")
    for folder in folders:
        with folder.locked():
            (stages.draw if figures else stages.analyze)(folder.path)
        print(f"Wrote {folder.path / (layout.REPORT if figures else layout.SUMMARY)}")
    if figures and not one.is_sweep:
        write_index(path)
    return 0
