import io
import re

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from wfdrlib import plots

TABLE = pd.DataFrame(
    [
        (m, rho, name, 0.01 * m, 0.001)
        for m in (2, 1)
        for rho in (0, 0.5)
        for name in ("BH", "mine")
    ],
    columns=["m", "rho", "procedure", "fdr", "fdr_se"],
)


def test_a_curve_is_sorted_and_has_a_band_of_two_errors():
    ax = plots.curves(TABLE[TABLE.rho == 0], "m", "fdr", styles={"mine": {"color": "red"}})
    assert ax.lines[0].get_xydata().tolist() == [[1, 0.01], [2, 0.02]]
    assert [line.get_color() for line in ax.lines] == [plots.COLOURS["black"], "red"]
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((0.008, 0.022))


def test_mixed_settings_are_refused():
    with pytest.raises(ValueError, match="several rows"):
        plots.curves(TABLE, "m", "fdr")


def test_panels_share_one_legend():
    figure = plots.panels(TABLE, "m", {"fdr": 0.05}, by="rho")
    assert [ax.get_title() for ax in figure.axes] == ["correlation ρ = 0", "correlation ρ = 0.5"]
    assert [text.get_text() for text in figure.legends[0].texts] == ["BH", "mine"]


def table_of(names):
    rows = [(m, name, 0.01 * m) for m in (1, 2) for name in names]
    return pd.DataFrame(rows, columns=["m", "procedure", "fdr"])


def test_a_name_is_drawn_as_text():
    names = ["_mine", r"costs $\frac$ 5", "$x$"]
    table = table_of(names).assign(**{r"fdr_vs_$\frac$": 0.0})
    figure = plots.panels(table, "m", {"fdr": None, r"fdr_vs_$\frac$": 0}, by="procedure")
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg := io.StringIO(), format="svg")
    drawn = re.findall(r">\u200b?([^<>]+)</text>", svg.getvalue())
    assert [drawn.count(name) for name in names] == [2, 2, 2]  # as a title, and in the legend


def looks(ax):
    return {
        line.get_label(): (line.get_color(), line.get_marker(), str(line._unscaled_dash_pattern))
        for line in ax.lines
    }


def test_eighty_procedures_look_different():
    drawn = list(looks(plots.curves(table_of([f"p{i}" for i in range(80)]), "m", "fdr")).values())
    assert len({(colour, marker) for colour, marker, _ in drawn}) == 80


@pytest.mark.parametrize("name", ["mine", "Storey, capped", "=1+1", "ADDOW"])
def test_a_procedure_keeps_its_look_beside_any_rivals(name):
    rivals = [
        [],
        ["BH", "Storey", "BKY"],
        ["crADDOW", "HZZ", "Pro1", "Pro2", "ABH", "IHW", "yours"],
    ]
    drawn = [looks(plots.curves(table_of([*others, name]), "m", "fdr"))[name] for others in rivals]
    assert len(set(drawn)) == 1


def test_a_figure_of_a_columns_width_is_saved_with_truetype_fonts():
    with mpl.rc_context():
        plots.use_style()
        figure, ax = plt.subplots(figsize=(3.4, 2.8))
        plots.curves(table_of(["BH", "BR two-stage", "a procedure of mine"]), "m", "fdr", ax=ax)
        plots.legend(figure)
        figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert figure.legends[0].get_window_extent().width <= figure.bbox.width
    assert b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()


def test_a_procedure_looks_the_same_in_a_panel_that_lacks_the_others():
    names = [f"p{i}" for i in range(9)]
    table = pd.concat([table_of(names).assign(rho=0), table_of(names[::-2]).assign(rho=0.5)])
    full, partial = map(looks, plots.panels(table, "m", {"fdr": None}, by="rho").axes)
    assert partial.items() <= full.items()


def test_a_legend_of_long_names_fits_the_figure():
    figure = plots.panels(table_of([f"my long procedure {i}" for i in range(5)]), "m", {"fdr": 0})
    (legend,) = figure.legends
    assert legend.get_window_extent().width <= figure.bbox.width


def test_a_readers_procedure_gets_a_colour_that_is_still_free():
    names = ["mine, $1", "WAMDF", "Storey", "weighted BH", "ADDOW", "discover", "crADDOW"]
    assert len({look[0] for look in looks(plots.curves(table_of(names), "m", "fdr")).values()}) == 7


def test_a_dozen_curves_share_no_colour_and_no_marker():
    drawn = looks(plots.curves(table_of([f"rival {i}" for i in range(12)]), "m", "fdr")).values()
    colours, markers, _ = zip(*drawn, strict=True)
    assert len(set(colours)) == len(set(markers)) == 12


def test_the_values_of_a_parameter_darken_along_one_ramp():
    def sweep(form):
        return [form.format(value) for value in (1e-05, 0.5, 2, 10)]  # not in the alphabet's order

    first, second = sweep("Storey, λ = {}"), sweep(r"mine, \(\tau={}\)")
    styles = plots.method_styles([*second, "BH", *first[::-1]])
    hues = []
    for names in (first, second):
        rgb = np.array([mpl.colors.to_rgb(styles[name]["color"]) for name in names])
        assert (np.diff(rgb.sum(axis=1)) < 0).all()
        hues.append(mpl.colors.rgb_to_hsv(rgb)[:, 0])
    assert max(map(np.ptp, hues)) < 0.1 < abs(hues[0] - hues[1]).min()


def test_a_name_holds_mathematics_between_latexs_brackets():
    figure = plots.panels(table_of([r"$5 \(\hat\pi_0\)"]), "m", {"fdr": None})
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg := io.StringIO(), format="svg")
    drawn = re.findall(r">([^<>]+)</tspan>", svg.getvalue())
    assert {"$", "5", "π"} <= set("".join(drawn)) and "\\" not in "".join(drawn)
