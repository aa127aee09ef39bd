"""`popsweep analyze` and `popsweep figures`: work from stored data alone."""

from collections.abc import Sequence
from pathlib import Path

from analysis import stages
from analysis.report.index import write_index
from analysis.store import layout
from pipeline.commands.idle_labels import note_idle_labels
from pipeline.config.look import read_look
from pipeline.errors import UserError
from pipeline.storage.sweep_folder import SweepFolder, sweep_folders


def restage(path: Path, figures: bool, settings: Sequence[str] = ()) -> int:
    """Make the tables and figures again from stored data.

    `path` is one sweep, or an output folder of them. `settings` may change the look.
    """
    look = read_look(settings)
    if not path.is_dir():
        raise UserError(f"{path} is not a folder.")
    one = SweepFolder(path.parent if path.name == layout.RESULTS else path)
    folders = [one] if one.is_sweep else [f for f in sweep_folders(path) if f.results.exists()]
    if not folders:
        raise UserError(f"{path} holds no {layout.RESULTS}. Run `popsweep sweep` first.")
    for folder in folders:
        with folder.locked():
            (stages.draw if figures else stages.analyze)(folder.path, look=look)
        print(f"Wrote {folder.path / (layout.REPORT if figures else layout.SUMMARY)}")
    note_idle_labels(look.labels, [folder.path for folder in folders])
    output = one.path.parent if one.is_sweep else path
    if figures and (not one.is_sweep or (output / layout.INDEX).exists()):
        write_index(output)
    return 0
