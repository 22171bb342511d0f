"""A progress bar that counts points, in a terminal or in Jupyter."""

import shutil
import sys
import warnings

_LAYOUT = "{desc}{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} points [{elapsed}<{remaining}{postfix}]"


def is_watched() -> bool:
    """Whether a person would see a bar, rather than a log file."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class Bar:
    def __init__(self, done: int, total: int, label: str = "") -> None:
        with warnings.catch_warnings(action="ignore"):
            # It warns where ipywidgets is missing, and draws text instead.
            from tqdm.auto import tqdm

        # In a terminal that does not know its size, tqdm would draw nothing.
        size = {"ncols": shutil.get_terminal_size().columns - 1, "nrows": 20}
        self._bar = tqdm(
            total=total,
            initial=done,
            desc=label,
            bar_format=_LAYOUT,
            mininterval=0.1 if is_watched() else 5.0,
            miniters=0,
            **({} if "ipykernel" in sys.modules else size),
        )

    def show(self, done: int, total: int, note: str = "") -> None:
        self._bar.set_postfix_str(note, refresh=False)
        self._bar.total = total
        if hasattr(self._bar, "container"):
            # The widget has a maximum of its own.
            self._bar.container.children[1].max = total
        self._bar.update(done - self._bar.n)

    def say(self, line: str) -> None:
        self._bar.write(line, sys.stderr)

    def close(self) -> None:
        self._bar.close()
