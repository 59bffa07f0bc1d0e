import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from lifecycle.plots.canvas import DPI, WIDTH, labelled, new_figure, to_png

NOT_MATH = r"$\nosuch{ a^$"  # fails to draw if it is parsed


def label_everything(figure, ax):
    ax.bar([NOT_MATH, *(f"{NOT_MATH}{i}" for i in range(3))], [1, 2, 3, 4], label=NOT_MATH)
    ax.set(title=NOT_MATH, xlabel=NOT_MATH, ylabel="bell\x07")
    ax.yaxis.set_major_formatter(lambda value, position: NOT_MATH)
    ax.annotate(NOT_MATH, (0, 1))
    figure.legend()
    figure.suptitle(NOT_MATH)


def test_dollar_signs_are_text_in_every_kind_of_label():
    figure, (ax,) = new_figure()
    label_everything(figure, ax)
    figure.savefig(io.BytesIO())
    assert ax.get_xticklabels()[0].get_text() == NOT_MATH
    assert ax.get_ylabel() == "bell\ufffd"


def test_a_figure_made_elsewhere_is_also_drawn_literally():
    figure = Figure()
    label_everything(figure, figure.subplots())
    assert Image.open(io.BytesIO(to_png(figure))).format == "PNG"


@pytest.mark.parametrize(
    ("limits", "expected"), [((0.01, 1000), {"0.01", "1", "1,000"}), ((200, 700), {"200", "300", "600"})]
)
def test_log_axes_have_plain_labels(limits, expected):
    figure, (ax,) = new_figure()
    ax.set(yscale="log", ylim=limits)
    to_png(figure)
    labels = {text.get_text() for text in ax.get_yticklabels(which="both")}
    assert expected <= labels
    assert not any("$" in label for label in labels)


def test_a_label_over_the_edge_enlarges_the_picture():
    figure, (ax,) = new_figure()
    assert Image.open(io.BytesIO(to_png(figure))).width == WIDTH * DPI
    ax.set_title("Middle Fork Salmon River " * 5)
    picture = np.asarray(Image.open(io.BytesIO(to_png(figure))))
    assert picture.shape[1] > WIDTH * DPI
    assert (picture[:, [0, -1]] == 255).all()


def test_the_simulated_banner_covers_nothing():
    plain, stamped = (
        np.asarray(Image.open(io.BytesIO(to_png(new_figure()[0], simulated=flag)))) for flag in (False, True)
    )
    assert (stamped[-len(plain) :] == plain).all()
    assert stamped[: -len(plain)].min() < 100  # lettering


def test_a_label_that_barely_overhangs_is_not_cut():
    figure, _ = new_figure()
    figure.text(1 + 0.015 / figure.get_figwidth(), 0.5, "MMM", ha="right")
    picture = Image.open(io.BytesIO(to_png(figure))).convert("L")
    assert picture.crop((picture.width - 2, 0, picture.width, picture.height)).getextrema() == (255, 255)


def test_an_upper_legend_stays_between_the_simulated_label_and_the_axes():
    figure, (ax,) = new_figure()
    ax.plot([0, 1], label="an action")
    legend = figure.legend(loc="outside upper center")
    to_png(labelled(figure, True))
    box = legend.get_window_extent()
    assert ax.get_window_extent().y1 - 0.05 * DPI < box.y0 < box.y1 < figure.texts[-1].get_window_extent().y0


@pytest.mark.parametrize("title", ["Short", "Middle Fork Salmon River " * 3])
def test_the_quick_picture_is_the_one_that_matplotlib_saves(title):
    def built():
        figure, axes = new_figure(2, 2, sharex=True)
        for ax, top in zip(axes, (3, 4e6, 50, 900), strict=True):
            ax.plot([1990, 2010], [1, top], label="line")
            ax.set(title=title, ylabel="Fish", yscale="log" if top == 900 else "linear")
        figure.legend(handles=axes[0].lines, loc="outside upper center")
        return figure

    quick, plain, figure = Image.open(io.BytesIO(to_png(built()))), io.BytesIO(), built()
    figure.set_dpi(DPI)
    figure.savefig(plain, dpi=DPI, bbox_inches=None if title == "Short" else "tight", pad_inches=0.05)
    assert np.array_equal(quick, Image.open(plain).convert("RGB"))
