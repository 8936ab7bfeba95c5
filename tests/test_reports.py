"""The terminal, the notebook, the page and the workbook."""

import base64
import json
import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import drawn_networks as networks
import openpyxl
import pytest

import hen_pyomo as hen
from hen_pyomo.views.formatting import amount
from hen_pyomo.views.terminal import print_result


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data.strip())

    def values(self, *keys):
        return [value for key, value in self.attributes if key in keys]


def printed(result, capsys):
    print_result(result)
    return capsys.readouterr().out


def words_of(output, start):
    return next(line for line in output.splitlines() if line.startswith(start)).split()


def sheet_rows(sheet):
    headings, *rows = sheet.values
    return [dict(zip(headings, row, strict=True)) for row in rows]


def broken():
    return networks.repiped(networks.plain(), H1={"E1.hot": 0.5})


def crossed():
    """E2 takes more heat than H1 has left, and its temperatures cross."""
    result = networks.plain()
    units = [replace(u, duty=1800) if u.name == "E2" else u for u in result.network.units]
    return hen.Result(result.problem, hen.Network(units, result.network.flows))


@pytest.mark.parametrize(
    ("value", "text"),
    [(1250000, "1,250,000"), (12.345678, "12.35"), (0.25, "0.25"), (100, "100"), (0, "0")],
)
def test_amounts(value, text):
    assert amount(value) == text


def test_terminal_shows_units_piping_totals_and_verdict(capsys):
    output = printed(networks.plain(), capsys)
    temperatures = ["443.0", "363.0", "353.0", "413.0"]
    # U is 0.8, and the log mean of 30 and 10 K is 18.205 K.
    assert words_of(output, "E1 ")[:8] == ["E1", "H1", "C2", "2,400", *temperatures]
    assert float(words_of(output, "E1 ")[8]) == pytest.approx(2400 / 0.8 / 18.205, abs=0.05)
    assert "C1: E2 -> E3 -> R1" in output
    assert words_of(output, "Utility cost")[2] == "28,000.00"  # 200 × 80 + 600 × 20
    assert words_of(output, "Cold utility")[2:] == ["600.0", "kW", "target", "400.0", "kW"]
    assert "Check passed" in output


def test_terminal_shows_mixers_the_pinch_and_how_it_was_found(capsys):
    found = replace(
        networks.hot_into_cold(),
        method="statespace",
        solver="ipopt",
        notes=("A note.",),
        alternatives=(networks.hot_into_cold(),),
    )
    output = printed(found, capsys)
    assert re.search(r"mix \d +supply of H2 +H2 +6\.50 +590\.0 +500\.0", output)
    assert re.search(r"mix \d +supply of C1 +C1 +6\.50 +410\.0 +500\.0", output)
    assert "At 585.0 K (shifted): mixing in H1 + H2 + C1 + C2 -150.0 kW" in output
    assert "Method statespace, solver ipopt; status: finished.\nA note." in output
    assert words_of(output, "alternative 1")[-1] == "70,243"


@pytest.mark.parametrize("columns", [80, 100])
def test_terminal_fits_without_cutting_numbers_or_names(columns, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", str(columns))
    result = networks.at_random(1, 4, name="Crude column {kind}{number} overhead condenser")
    output = re.sub("\x1b.*?m", "", printed(result, capsys))
    assert max(map(len, output.splitlines())) <= columns
    for unit in result.rating.units:
        assert f"{unit.capital_cost:,.0f}" in words_of(output, f"{unit.name} ")
        assert f"{unit.name}: hot {unit.hot}; cold {unit.cold}" in " ".join(output.split())


def test_terminal_keeps_text_plain(capsys):
    output = printed(replace(networks.awkward(), notes=("\x1b[2J :smile:",)), capsys)
    assert all(name in output for name in networks.AWKWARD_NAMES)
    assert "=2+2 <i>assumed</i>" in output
    assert "?[2J :smile:" in output


@pytest.mark.parametrize(("make", "fault"), [(broken, "add up to 0.5"), (crossed, "cross")])
def test_every_view_shows_a_failed_check(make, fault, capsys, tmp_path):
    result = make()
    hen.write_report(result, tmp_path / "r.html")
    hen.write_report(result, tmp_path / "r.xlsx")
    cells = list(openpyxl.load_workbook(tmp_path / "r.xlsx")["Summary"].values)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for view in (printed(result, capsys), result._repr_html_(), page, str(cells)):
        assert "Check FAILED" in view
        assert fault in view
        assert "Check passed" not in view


def test_printing_loads_no_heavy_package():
    script = (
        "import sys, drawn_networks\n"
        "from hen_pyomo.views import report, terminal\n"
        "terminal.print_result(drawn_networks.nested())\n"
        "assert not {'pandas', 'matplotlib', 'pyomo', 'openpyxl', 'jinja2'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parent)


def test_page_is_self_contained_and_keeps_text_plain(tmp_path):
    result = replace(networks.awkward(), alternatives=(networks.awkward(),))
    hen.write_report(result, tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))

    sections = ["Summary", "Checks", "Assumptions", "Grid diagram", "Exchanger schedule", "Curves"]
    assert {*sections, "Alternatives", *networks.AWKWARD_NAMES} <= set(page.texts)
    assert page.tags.count("script") == 1
    assert not {"b", "i"} & set(page.tags)
    assert all(x.startswith(("data:", "#")) for x in page.values("src", "href", "xlink:href"))
    for address in page.values("src"):
        picture = ElementTree.fromstring(base64.b64decode(address.partition(",")[2]))
        assert not [element for element in picture.iter() if element.tag.endswith(("}b", "script"))]
    # The pointer leads from each symbol to its row of the schedule.
    assert {f"{part}-{k}" for part in ("unit", "row") for k in range(3)} <= set(page.values("id"))


def test_workbook_holds_unrounded_numbers_under_headings_with_units(tmp_path):
    result = networks.nested()
    hen.write_report(result, tmp_path / "report.xlsx")
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert book.sheetnames == ["Summary", "Streams", "Utilities", "Units", "Flows", "Costs"]
    first = sheet_rows(book["Units"])[0]
    assert first["Duty [kW]"] == 230
    assert first["Hot out [°C]"] == pytest.approx(400 - 230 / 6, abs=1e-9)
    assert sheet_rows(book["Streams"])[3]["cp [kW/K]"] == 9
    assert len(sheet_rows(book["Flows"])) == len(result.network.flows)
    *items, total = [row["Cost [per year]"] for row in sheet_rows(book["Costs"])]
    assert sum(items) == pytest.approx(total) == pytest.approx(result.tac)


def test_workbook_holds_no_formula(tmp_path):
    hen.write_report(networks.awkward(), tmp_path / "report.xlsx")
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {*networks.AWKWARD_NAMES, "#N/A"} <= {cell.value for cell in cells}


def test_notebook_shows_problems_targets_and_results():
    result = networks.awkward()
    problem, targets, design = (
        Page(shown._repr_html_())
        for shown in (result.problem, hen.find_targets(result.problem), result)
    )
    assert {"<b>x</b>", "400.0", "3,000"} <= set(problem.texts)
    assert {"Cold utility", "1,300.0 kW", "[red]"} <= set(targets.texts)
    assert f"{result.tac:,.2f}" in design.texts
    assert design.values("src")[0].startswith("data:image/png")
    assert not {"b", "i", "script"} & {*problem.tags, *targets.tags, *design.tags}


def test_a_problem_for_targets_alone_displays():
    assert "Supply" in Page(hen.load("7sp-cm1")._repr_html_()).texts


def test_report_command_writes_each_kind_of_picture(command):
    networks.awkward().save("r.json")
    code, output, _ = command("report", "r.json", "--out=g.svg", "--out=g.PNG", "--out=g.pdf")
    assert (code, output.count("Wrote")) == (0, 3)
    assert set(networks.AWKWARD_NAMES[:3]) <= set(ElementTree.parse("g.svg").getroot().itertext())
    assert Path("g.PNG").read_bytes().startswith(b"\x89PNG")
    assert Path("g.pdf").read_bytes().startswith(b"%PDF")
    hen.write_report("r.json", "again.svg")
    assert Path("again.svg").read_bytes() == Path("g.svg").read_bytes()


def test_characters_that_no_font_has_give_one_warning(tmp_path):
    result = networks.plain()
    result = replace(result, problem=result.problem.replace(name="𓀀𓀁"))
    with pytest.warns(UserWarning, match="save as SVG") as caught:
        hen.write_report(result, tmp_path / "g.png")
    assert len(caught) == 1


def test_report_command_takes_the_problem_of_a_bare_network(command):
    Path("r.json").write_text(json.dumps({"network": networks.plain().network.to_dict()}))
    assert command("report", "r.json", "--out", "r.xlsx")[0] == 2
    assert command("report", "r.json", "--out", "r.xlsx", "--problem", "4sp")[0] == 0


def test_report_command_fails_with_the_check(command):
    crossed().save("r.json")
    code, _, errors = command("report", "r.json", "--out", "r.svg")
    assert code == 1
    assert "failed the check" in errors
    assert "FAILS THE CHECK" in Path("r.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--report r.docx", "end the name in .html"),
        ("--report nowhere/r.html", "create it first"),
        ("--report r.html --out r.html", "would overwrite"),
        ("--report plant.xlsx", "would overwrite"),
    ],
)
def test_solve_refuses_a_bad_report_before_it_starts(command, options, remedy):
    Path("plant.xlsx").write_text("never read")
    code, _, errors = command("solve", "plant.xlsx", *options.split())
    assert code == 2
    assert remedy in errors
    assert Path("plant.xlsx").read_text() == "never read"


def test_solve_writes_its_report(command, monkeypatch):
    monkeypatch.setattr("hen_pyomo.api.solve", lambda *_, **__: networks.plain())
    assert command("solve", "4sp", "--report", "r.xlsx")[0] == 0
    assert len(sheet_rows(openpyxl.load_workbook("r.xlsx")["Units"])) == 5
