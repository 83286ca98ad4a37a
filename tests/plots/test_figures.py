"""Figures scale to their data, keep their look, and have room for their legends and titles."""

import tracemalloc
from io import BytesIO
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from PIL import Image

import xacta
from xacta.errors import FileError
from xacta.outputs import Layout
from xacta.plots.series import BINS, thin
from xacta.plots.tensions import LIMITED, plot_tensions
from xacta.result import Results, Status

LONG_TITLE = "/a/path/with/no/spaces" * 9 + ": " + "WIDE WORDS, $\\no{math$, " * 9


def made_up(tension, error=0.0, margins=None, status=Status.EXACT):
    margins, (count, cables) = margins or {}, tension.shape
    fields = [status, 0, 0, *tension.T, error, *margins.values()]
    data = np.column_stack([np.broadcast_to(field, count) for field in fields])
    return Results(data, Layout(1, cables, tuple(margins)))


def draw(results, path=None, limits=(100, 5000), **options):
    count, cables = results.tension.shape
    defaults = {"outside": np.zeros(count, bool), "cable_names": [str(k + 1) for k in range(cables)], "title": ""}
    problem = xacta.Problem(1, *limits, cables=cables)
    return plot_tensions(path, np.arange(count) / 1000, results, problem, **defaults | options)


def waves(count, lines):
    return np.sin(np.linspace(0, 6, count)[:, None] + np.arange(lines))


def pixels(png):
    return np.asarray(Image.open(BytesIO(png)).convert("RGB"))


def labels(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def height_share(axes, low, high):
    (_, foot), (_, top) = axes.transData.transform([(0, low), (0, high)])
    return (top - foot) / axes.bbox.height


def assert_fits(figure, least_inches=0.6):
    """Legends and the title lie inside the canvas, apart from each other and from every panel."""
    figure.draw_without_rendering()
    title = [text for text in figure.texts if text.get_text()]
    boxes = [artist.get_window_extent() for artist in {*figure.findobj(Legend), *title}]
    assert len(boxes) >= 2
    for box in boxes:
        assert figure.bbox.contains(*box.min)
        assert figure.bbox.contains(*box.max)
    for one, other in combinations(boxes, 2):
        assert not one.overlaps(other)
    for axes in figure.axes:
        assert min(axes.bbox.size) > least_inches * figure.dpi or axes.get_label() == "<colorbar>"
        own = axes.get_legend() and axes.get_legend().get_window_extent().bounds
        assert not any(box.overlaps(axes.bbox) for box in boxes if box.bounds != own)


@pytest.fixture(scope="module")
def tug():
    """One coordinate, pulled both ways by 18 cables, and a load that outgrows them."""
    t = np.linspace(0, 1, 60)
    return xacta.Problem(1, 1, 10, cables=18), np.tile([1.0, -1.0], (60, 1, 9)), 100 * t[:, None], t


@pytest.mark.parametrize(("cables", "margins"), [(16, 16), (40, 70)])
def test_legends_and_a_long_title_fit(cables, margins):
    names = [f"_clearance_of_the_cable_to_the_scaffold_on_the_north_side[{k}]" for k in range(margins)]
    flags = np.arange(200) > 150
    results = made_up(
        400 + 50 * waves(200, cables), flags, dict(zip(names, 2 + waves(200, margins).T, strict=True)), 3 * flags
    )
    figure = draw(results, outside=flags, limited=flags, title=LONG_TITLE)
    assert_fits(figure)
    assert labels(figure.axes[0])[:16] == [f"cable {k}" for k in range(1, 17)]
    shown = [label.replace("\n", "") for label in labels(figure.axes[2])]
    assert shown == names if margins == 16 else shown[-1] == "38 more"


@pytest.mark.slow
def test_a_comparison_of_many_cables_and_long_labels_fits(tug):
    problem, *samples = tug
    methods = {f"closed form number {k}, under a label that is far too long $": xacta.ClosedForm() for k in range(3)}
    comparison = xacta.compare(problem, methods, *samples, runs=1)
    assert_fits(comparison.plot(title=LONG_TITLE, cable_names=[f"winch {k} on the north side" for k in range(18)]))


@pytest.mark.parametrize("font_size", [6, 12])
def test_a_comparison_follows_the_font_and_may_have_no_title(ntnu, font_size):
    comparison = xacta.compare(
        ntnu, xacta.load_trajectory("circle-outside", rate=100), [xacta.EAC(), xacta.Laval()], runs=1
    )
    usual = comparison.plot(title="")
    with mpl.rc_context({"font.size": font_size}):
        figure = comparison.plot(title="")
    assert figure.get_size_inches() == pytest.approx(usual.get_size_inches() * font_size / 9, rel=0.03)
    if font_size == 6:
        figure.set_size_inches(7, 4)
    assert_fits(figure, 0.06 * font_size)
    assert not figure.texts
    assert {axes.xaxis.label.get_fontsize() for axes in figure.axes} == {font_size}
    assert {"largest error inside", "largest error outside"} <= {axes.get_xlabel() for axes in figure.axes}


def test_tunings_and_workspaces_return_figures_that_fit(ntnu, circle):
    tuning = xacta.tune(
        ntnu.problem(), xacta.EAC(), circle.W[::20], circle.w[::20], circle.t[::20], sweep={"gamma": [1e2, 1e4]}
    )
    assert_fits(tuning.plot(title=LONG_TITLE))
    assert_fits(xacta.workspace(ntnu, resolution=5).plot(title=LONG_TITLE))


def test_a_limit_is_drawn_only_near_the_tensions():
    results = made_up(400 + 50 * waves(100, 4))
    far, near = draw(results).axes[0], draw(results, limits=(340, 5000)).axes[0]
    assert height_share(far, 350, 450) > 0.8
    assert "limits" not in labels(far)
    assert "limits" in labels(near)
    assert [line.get_ydata()[0] for line in near.lines[4:]] == [340]
    assert 320 < near.get_ylim()[0] < 340


@pytest.mark.parametrize("status", [Status.EXACT, Status.OUT_OF_LIMITS])
def test_rounding_is_no_error_but_a_small_error_shows(status):
    tension, noise = 400 + 50 * waves(100, 4), 1e-12 * waves(100, 1)[:, 0]
    assert not draw(made_up(tension, noise, status=status)).axes[1].lines[0].get_ydata().any()
    assert height_share(draw(made_up(tension, 1e6 * noise, status=Status.APPROXIMATE)).axes[1], 0, 1e-6) > 0.7


@pytest.mark.parametrize("huge", [np.full(100, 3e3), np.full(100, 1e30), np.where(np.arange(100) == 7, 1e9, 1)])
def test_a_huge_margin_neither_flattens_the_others_nor_is_hidden(huge):
    small = 2 + waves(100, 1)[:, 0]
    margins = {"small": small, "huge": huge, "dropped": np.where(np.arange(100) < 50, small, np.inf), "gone": np.inf}
    axes = draw(made_up(400 + waves(100, 2), margins=margins)).axes[2]
    assert height_share(axes, 0, 3) > 0.35
    assert huge.max() < axes.get_ylim()[1] < np.inf


@pytest.mark.parametrize("tension", [np.full((1, 2), 400.0), np.zeros((5, 2)), np.full((5, 2), np.nan)])
def test_degenerate_runs_are_drawn(tension):
    assert_fits(draw(made_up(tension, tension[:, 0], {"m": tension[:, 0]}, Status.BAD_INPUT)))


@given(st.integers(0, 2**32), st.integers(4 * BINS + 1, 30 * BINS))
def test_thinning_keeps_the_extremes_of_any_stretch_of_time(seed, count):
    random = np.random.default_rng(seed)
    t, values = np.cumsum(random.exponential(size=count) ** 4), random.standard_cauchy(count)
    values[random.integers(count, size=50)] = np.nan
    kept_t, kept = thin(t, values)
    assert len(kept) <= 4 * BINS
    for sample in random.choice(np.flatnonzero(np.isfinite(values)), 20):
        close = kept[np.abs(kept_t - t[sample]) <= np.ptp(t) / BINS]
        assert np.nanmin(close) <= values[sample] <= np.nanmax(close)


def test_a_million_samples_need_little_memory_and_one_sample_still_shows():
    tension, once = 400 + 10 * waves(10**6, 8), np.arange(10**6) == 654_321
    tension[once, 0] = 900
    results = made_up(tension, once, status=3 * once)
    tracemalloc.start()
    figure = draw(results, limited=np.roll(once, 100_000), outside=np.arange(10**6) % 2 == 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < tension.nbytes
    image = pixels(figure._repr_png_()).astype(int)

    def shows(axes, x, y, colour):
        column, row = axes.transData.transform((x, y)).round().astype(int)
        patch = image[len(image) - row - 5 : len(image) - row + 5, column - 2 : column + 3]
        return np.abs(patch - 255 * np.array(mpl.colors.to_rgb(colour))).max(axis=-1).min() < 90

    above, below = figure.axes
    assert shows(above, 654.321, 890, above.lines[0].get_color())
    assert shows(above, 754.321, above.get_ylim()[1], LIMITED)
    assert shows(below, 654.321, below.get_ylim()[1], "red")
    assert not shows(below, 600, below.get_ylim()[1], "red")


def test_a_figure_saved_later_looks_the_same(tmp_path):
    results = made_up(400 + waves(50, 2), margins={"$\\a$": 1.0, "b": 1e6})
    draw(results, tmp_path / "at once.png", title="$\\b$")
    figure = draw(results, title="$\\b$")
    assert isinstance(figure, Figure)
    with mpl.rc_context({"font.size": 20, "savefig.dpi": 30, "grid.color": "red"}):
        figure.savefig(later := BytesIO())
    assert np.array_equal(pixels(later.getvalue()), pixels((tmp_path / "at once.png").read_bytes()))
    assert [path.name for path in tmp_path.iterdir()] == ["at once.png"]


def test_a_notebook_gets_one_picture_and_the_user_may_change_the_axes():
    figure = draw(made_up(400 + 300 * waves(50, 2)))
    assert figure.canvas.manager is None  # pyplot, which would show it a second time, does not know it
    figure.axes[0].set_yscale("log")
    assert pixels(figure._repr_png_()).std() > 0
    assert all(label.get_parse_math() for label in figure.axes[0].get_yticklabels(which="both"))


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(FileError, match="must end in"):
        draw(made_up(np.ones((2, 2))), tmp_path / "figure.bmp")
