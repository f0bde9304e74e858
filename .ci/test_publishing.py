"""What pdflatex and Poppler make of a run's LaTeX tables and PDF figures."""

import json
import re
import subprocess
import xml.etree.ElementTree as ET

import pytest

AWKWARD_NAMES = [
    "μ ± σ², Δ ≤ 10⁻³",
    r"50% & $5 #1 {a_b} \input ~^ <|> [x] " + '"q"',
    "東京 Москва Łódź ą",
    "W" * 60,
    "An estimator whose name goes on for so long that it must wrap over several lines of its cell",
    "sharp_bins",
]
LATIN_LETTERS = "".join(map(chr, range(0xA1, 0x180)))
SPEC = f"""
description = "Wide, long and awkward tables."
replicates = 2
metrics = ["relative_ise", "hellinger", "kl"]
baseline = "sharp_bins"

[[data]]
name = "one_step"
target = {{ layer = [{{}}, {{ rectangle = [0, 0, 0.5, 1], level = 3 }}] }}
sizes = [20, 40, 80, 160, 320, 640, 1280]
grid = [8, 8]

[[data]]
name = "One step ]%"
target = {{ layer = [{{}}] }}
sizes = [20]
grid = [8, 8]

[[expect]]
estimator = "sharp_bins"
metric = "relative_ise"
divided_by = {json.dumps(AWKWARD_NAMES[4])}
published = 0.123
published_se = 0.004
min = 0.001
max = 1000

[[figure]]
name = "ranking"
panel = [{{ show = "ranking", metric = "kl" }}]

[[figure]]
name = "map"
panel = [{{ show = "estimate", data = "one_step", n = 80, estimator = {json.dumps(AWKWARD_NAMES[0])} }}]

[[figure]]
name = "maps"
columns = 7
panel = [{{ show = "estimate", data = "one_step", estimator = "sharp_bins", n = [20, 40, 80, 160, 320, 640, 1280] }}]
"""
FIGURE_WIDTHS = {"map": 88, "maps": 178, "ranking": 178}


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done


def run_spec(folder):
    names = AWKWARD_NAMES + [LATIN_LETTERS[start : start + 56] for start in range(0, len(LATIN_LETTERS), 56)]
    estimators = "".join(
        f'[[estimator]]\nname = {json.dumps(name)}\nmethod = "histogram"\nbin_width = {0.125 * (1 + index % 4)}\n'
        for index, name in enumerate(names)
    )
    (folder / "spec.toml").write_text(SPEC + estimators, encoding="utf-8")
    run(folder, "isopleth", "spec.toml")
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run_spec(tmp_path_factory.mktemp("publishing"))


def compile_latex(folder, body, size="10pt"):
    """The log and the text of a plain article."""
    (folder / "paper.tex").write_text(f"\\documentclass[{size}]{{article}}\\begin{{document}}{body}\\end{{document}}")
    # The second pass fills in the references.
    for _ in range(2):
        run(folder, "pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex")
    return (folder / "paper.log").read_text(errors="replace"), run(folder, "pdftotext", "paper.pdf", "-").stdout


@pytest.mark.parametrize("size", ["10pt", "11pt", "12pt"])
def test_each_table_fits_the_page_and_has_its_own_number(folder, size):
    tables = sorted(folder.glob("results/spec/tables/*.tex"))
    assert len(tables) == (folder / "results/spec/table.md").read_text().count("\n| ---")
    body = "".join(f"\\input{{{table.relative_to(folder)}}}\\clearpage\n" for table in tables)
    log, text = compile_latex(folder, body, size)
    assert not re.findall(r".*(?:Overfull|too large|multiply|undefined|Missing character).*", log)
    assert re.findall(r"Table (\d+):", text) == [str(number + 1) for number in range(len(tables))]
    assert "continued" in text
    assert "50% & $5 #1" in " ".join(text.split())


def test_the_file_of_all_tables_compiles(folder):
    _, text = compile_latex(folder, r"\input{results/spec/table.tex}")
    assert "Hellinger distance" in text


@pytest.mark.parametrize(("name", "millimetres"), FIGURE_WIDTHS.items())
def test_a_figure_fits_its_column_with_legible_embedded_text(folder, name, millimetres):
    pdf = f"paper_figures/spec/{name}.pdf"
    (font,) = run(folder, "pdffonts", pdf).stdout.splitlines()[2:]
    assert re.match(r"[A-Z]{6}\+DejaVuSans +CID TrueType +Identity-H +yes +yes +yes", font)
    assert run(folder, "pdftoppm", "-r", "30", "-png", pdf, name).stderr == ""

    page = ET.fromstring(run(folder, "pdftohtml", "-xml", "-i", "-stdout", "-zoom", "3", pdf).stdout).find("page")
    assert float(page.get("width")) / 3 / 72 * 25.4 == pytest.approx(millimetres, abs=0.2)
    assert min(float(font.get("size")) for font in page.iter("fontspec")) / 3 >= 6


def test_the_text_of_a_figure_can_be_searched(folder):
    assert AWKWARD_NAMES[0] in run(folder, "pdftotext", "paper_figures/spec/map.pdf", "-").stdout
    ranking = run(folder, "pdftotext", "paper_figures/spec/ranking.pdf", "-").stdout
    assert "One step, n = 80" in ranking
    assert "Multiple of the best" in ranking


def test_a_fresh_run_gives_the_same_figures_to_the_byte(folder, tmp_path):
    run_spec(tmp_path)
    for name in FIGURE_WIDTHS:
        pdf = f"paper_figures/spec/{name}.pdf"
        assert (tmp_path / pdf).read_bytes() == (folder / pdf).read_bytes()
