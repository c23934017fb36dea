"""Draw a spectrogram's summaries with matplotlib."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from dyadscan.recordings import Source
from dyadscan.recordings.source import printable
from dyadscan.report.event import bin_edge
from dyadscan.report.overview import MAX_COLUMNS, MAX_ROWS, BoxSet, PeakHold
from dyadscan.report.text import hertz_unit

# Okabe and Ito's colours, which colour-blind readers can tell apart, over a grey picture.
_COLOURS = ("#E69F00", "#56B4E9", "#009E73", "#CC79A7", "#F0E442", "#D55E00")
_LINES = {"burst": "solid", "steady": "dashed"}
_STYLE = {"text.parse_math": False, "axes.formatter.useoffset": False, "font.size": 11}
_MAX_RETUNE_MARKS = 16
_CLEARANCE = 4  # pixels between a signal and its outline, so that a carrier or a click still shows


def _label(text: str) -> str:
    text = printable(text)
    return text if len(text) <= 110 else f"{text[:70]}...{text[-35:]}"


class Drawing:
    """Time runs to the right and frequency upward, in real units where the rate is known."""

    def __init__(self, source: Source, fft: int, peaks: PeakHold, sets: dict[str, BoxSet]) -> None:
        self._source, self._fft, self._peaks, self._sets = source, fft, peaks, sets
        self._samples = peaks.frames * fft
        self._x_label, self._x_scale = "sample", 1.0
        self._y_label, self._y_zero, self._y_scale = f"bin ({fft // 2} is the centre)", -0.5, 1.0
        if rate := source.rate:
            unit, seconds = ("s", 1.0) if self._samples >= rate else ("ms", 1e-3)
            self._x_label, self._x_scale = f"time ({unit})", 1 / rate / seconds
            centre = source.segments[0].freq if len(source.segments) == 1 else None
            unit, hertz = hertz_unit(abs(centre or 0) + rate / 2)
            self._y_label = (
                f"{'offset from the centre' if centre is None else 'frequency'} ({unit})"
            )
            self._y_zero = ((centre or 0) + bin_edge(0, fft, rate)) / hertz
            self._y_scale = rate / fft / hertz

    def save(self, path: Path, title: str, power_label: str, *, panels: bool) -> None:
        groups = [[name] for name in self._sets] if panels and self._sets else [list(self._sets)]
        with style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", message=".*(Glyph|does not support)")
            figure = Figure(figsize=(14, 1 + 5.9 * len(groups)), dpi=100, layout="constrained")
            figure.suptitle(_label(title))
            axes = figure.subplots(len(groups), sharex=True, sharey=True, squeeze=False)[:, 0]
            for ax, names in zip(axes, groups, strict=True):
                image = self._draw_powers(ax)
                self._draw_retunes(ax)
                self._draw_sets(ax, names)
            axes[-1].set_xlabel(self._x_label)
            if self._peaks.frames_per_column > 1:
                power_label += f", peak of {self._peaks.frames_per_column:,} frames"
            bar = figure.colorbar(image, ax=axes, pad=0.01, aspect=35 * len(groups), fraction=0.03)
            bar.set_label(_label(power_label))
            figure.savefig(path)

    def _draw_powers(self, ax: Axes) -> AxesImage:
        cells = self._peaks.cells.T
        live = cells[(cells > 0) & np.isfinite(cells)]
        # Black is the noise; exact zeros and a filter's stop band must not stretch the scale.
        low, high = 10 * np.log10(np.percentile(live, [25, 99.9999])) if live.size else (0, 0)
        low = max(low, high - 90)
        high = max(high, low + 20)
        with np.errstate(divide="ignore"):
            levels = np.clip(10 * np.log10(cells), low, high)
        covered = cells.shape[1] * self._peaks.frames_per_column * self._fft
        top = self._y_zero + self._fft * self._y_scale
        image = ax.imshow(
            levels,
            cmap="gray",
            vmin=low,
            vmax=high,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(0, covered * self._x_scale, self._y_zero, top),
        )
        ax.set(xlim=(0, self._samples * self._x_scale), ylim=(self._y_zero, top))
        ax.set_ylabel(self._y_label)
        ax.ticklabel_format(style="plain")
        ax.spines[:].set_position(("outward", 2))  # or they would hide a burst at sample 0
        return image

    def _draw_retunes(self, ax: Axes) -> None:
        if not 1 < len(self._source.segments) <= _MAX_RETUNE_MARKS:
            return
        for start, freq in self._source.segments:
            x = start * self._x_scale
            if start:
                ax.axvline(x, color="white", linewidth=0.8, linestyle="dotted")
            ax.annotate(
                "centre unknown" if freq is None else f"{freq / 1e6:.10g} MHz",
                (x, 1),
                xycoords=ax.get_xaxis_transform(),
                xytext=(4, -4),
                textcoords="offset points",
                color="white",
                rotation=90,
                verticalalignment="top",
            )

    def _draw_sets(self, ax: Axes, names: list[str]) -> None:
        handles, labels, has_steady = [], [], False
        for depth, name in enumerate(names):
            boxes = self._sets[name]
            colour = _COLOURS[list(self._sets).index(name) % len(_COLOURS)]
            for kind, line in _LINES.items():
                edges = [box[1:] for box in sorted(boxes.boxes) if box[0] == kind]
                if edges:
                    # Outlines stand clear of the signal, and of earlier sets' equal boxes.
                    corners = self._corners(np.array(edges, float), margin=_CLEARANCE + 2 * depth)
                    outlines = PolyCollection(
                        list(corners), facecolors="none", edgecolors=colour, linestyles=line
                    )
                    outlines.set(linewidth=1.45, clip_on=False, in_layout=False, zorder=3)
                    ax.add_collection(outlines, autolim=False)
                    has_steady |= kind == "steady"
            handles.append(Line2D([], [], color=colour, linewidth=2))
            labels.append(f"{_label(name)} ({boxes.count:,})")
        if has_steady:
            handles.append(Line2D([], [], color="0.4", linestyle="dashed"))
            labels.append("steady")
        if handles:
            ax.legend(handles, labels, loc=(0, 1.005), ncols=len(handles), frameon=False)

    def _corners(self, edges: np.ndarray, margin: int) -> np.ndarray:
        """Shape (boxes, 4, 2), from rows of sample and bin edges; `margin` is about in pixels."""
        outward = np.array([-margin, margin])
        x = np.clip(edges[:, :2], 0, self._samples) + outward * self._samples / MAX_COLUMNS
        y = np.clip(edges[:, 2:], 0, self._fft) + outward * self._fft / MAX_ROWS
        x, y = x * self._x_scale, self._y_zero + y * self._y_scale
        return np.stack([x[:, [0, 1, 1, 0]], y[:, [0, 0, 1, 1]]], axis=2)
