"""Damaged files end in a problem, a result or an `InputError`, and never in a traceback."""

import copy
import io
import json
import os
import random
import re
import zipfile

import pytest

import hen_pyomo as hen
from hen_pyomo.io import templates
from hen_pyomo.problem.toml import to_toml
from hen_pyomo.views.terminal import print_result

# HEN_FUZZ=20 makes the run twenty times as long.
ROUNDS = 150 * int(os.environ.get("HEN_FUZZ", "1"))

TABLE = """\
Site survey; ΔTmin = 10 K
Zone;Stream;Type;Supply;Target;CP;Duty;Flow;Cp;HTC;Price;Forbidden;Max branches
;;;°C;°C;kW/K;MJ/h;t/h;kJ/kg K;W/m2K;€/MWh;;
A;Vapour;hot;140;100;2,5;360;;;800;;Feed;
A;Vapour;hot;100;100;;1.800,5;;;800;;;
B;Feed;cold;20;135;;;3,6;2;600;;;2
;Steam;HU;200;;;;;;5000;25;;
;Loop;both;70;60;;;;;1000;3;;

Type;Fixed cost (k€);Area coefficient (€/m2);Exponent
Exchanger;10;800;0,8
Interest rate;8%
Life;10;years
"""
WORDS = [
    *("", "-", "0", "-1", "1e308", "1e-320", "1e-200", "1e15", "9" * 400, "nan", "inf", "1,500"),
    *("1.2.3", "٣", "²", "hot", "cold", "both", "HU", "Tin", "Tout", "T", "Utility", "Price", "h"),
    *("K", "°F", "kW/K", "5 MW", "(", "[]", '"', "=A1", "\0", "\x1b[2J", "Total", "Feed", "Life"),
]
VALUES = [
    *(0, -1, 1e-320, 1e-200, 1e15, 1e308, 10**400, float("nan"), float("inf"), True, "", "H", "C"),
    *("E1.hot", "degF", "\ud800", [], [[]], [1, 2], [["H", "C"]], [{}], {}, {"name": 1}, None),
]
PROBLEM = {
    "name": "plant",
    "temperature_unit": "degF",
    "dt_min": 10,
    "assumptions": ["none"],
    "streams": [
        {"name": "H", "t_in": 300, "segments": [{"t_out": 200, "cp": 2}, {"t_out": 200, "duty": 9}]}
        | {"h": 1, "soft": True},
        {"name": "C", "t_in": 60, "t_out": 150, "duty": 50, "h": 1, "dt_contribution": 2},
        {"name": "D", "t_in": 60, "t_out": 150, "cp": 1, "h": 1, "max_branches": 2},
    ],
    "utilities": [{"name": "S", "kind": "hot", "t_in": 400, "t_out": 400, "h": 1, "price": 80}],
    "mixable": [["C", "D"]],
    "matches": [{"hot": "H", "cold": "C", "u": 0.5, "cost": {"coefficient": 9}}],
    "published": [{"tac": 1.0}],
    "cost": {"exchanger": {"coefficient": 90, "exponent": 0.8}, "interest_rate": 0.1, "life": 9},
    "rules": {"forbidden": [["H", "D"]], "max_units": 5, "min_duty": 1, "max_area": 900},
}


def damaged_bytes(content, random):
    start = random.randrange(len(content))
    patch = random.choice(
        [b"", random.randbytes(2), content[random.randrange(len(content)) :][:30]]
    )
    return content[:start] + patch + content[start + random.choice([0, 1, 20, 10**6]) :]


def damaged_table(random):
    rows = [line.split(";") for line in TABLE.splitlines()]
    for _ in range(random.randint(1, 2)):
        row, action = random.choice(rows), random.random()
        if action < 0.8:
            row[random.randrange(len(row))] = random.choice(WORDS)
        elif action < 0.9:
            rows.remove(row)
        else:
            rows.insert(random.randrange(len(rows)), list(row))
    return "\n".join(map(";".join, rows)).encode()


def damaged_document(document, random, values):
    """A copy with one value replaced or removed, anywhere in it."""
    document, places = copy.deepcopy(document), []
    pending = [document]
    for holder in pending:
        keys = list(holder) if isinstance(holder, dict) else range(len(holder))
        places += [(holder, key) for key in keys]
        pending += [holder[key] for key in keys if isinstance(holder[key], dict | list)]
    holder, key = random.choice(places)
    if random.random() < 0.15:
        del holder[key]
    else:
        holder[key] = random.choice(values)
    return document


def survive(path, contents, read):
    """Both outcomes must occur, or the damage was too light or too heavy to test anything."""
    outcomes = set()
    for content in contents:
        path.write_bytes(content)
        try:
            read(path)
            outcomes.add("read")
        except hen.InputError as error:
            assert path.name in str(error), content
            assert "\x1b" not in str(error), content
            outcomes.add("refused")
        except Exception as error:
            pytest.fail(f"{error!r} from {content[:4000]!r}")
    assert outcomes == {"read", "refused"}


def load_and_save(path):
    problem = hen.load(path)
    problem.save(copy := path.with_name("copy.toml"))
    assert hen.load(copy).to_dict() == problem.to_dict()


def test_text_tables(tmp_path):
    seeded, path = random.Random(1), tmp_path / "plant.csv"
    path.write_text(TABLE, encoding="utf-8")
    assert [stream.duty for stream in hen.load(path).streams] == pytest.approx(
        [100 + 1800.5 / 3.6, 230]
    )
    contents = [damaged_table(seeded) for _ in range(ROUNDS)]
    for encoding in ("utf-8", "utf-16", "cp1252"):
        content = TABLE.encode(encoding, "replace")
        contents += [damaged_bytes(content, seeded) for _ in range(ROUNDS // 4)]
    survive(path, contents, load_and_save)


def test_workbooks(tmp_path):
    seeded, path = random.Random(2), tmp_path / "plant.xlsx"
    templates.write_workbook_template(path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    contents = [damaged_bytes(path.read_bytes(), seeded) for _ in range(ROUNDS // 10)]
    for _ in range(ROUNDS // 5):
        victim = seeded.choice([name for name in members if re.search("sheet|workbook", name)])
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, xml in members.items():
                if name == victim:
                    spot = seeded.choice(list(re.finditer(rb'(?<==")[^"]*|(?<=>)[^<]+', xml)))
                    xml = xml[: spot.start()] + seeded.choice(WORDS).encode() + xml[spot.end() :]
                archive.writestr(name, xml)
        contents.append(packed.getvalue())
    survive(path, contents, hen.load)


def test_problem_files(tmp_path):
    seeded, values = random.Random(3), [value for value in VALUES if value is not None]
    texts = [to_toml(damaged_document(PROBLEM, seeded, values)) for _ in range(2 * ROUNDS)]
    contents = [text.encode(errors="surrogatepass") for text in texts]
    contents += [damaged_bytes(to_toml(PROBLEM).encode(), seeded) for _ in range(ROUNDS // 2)]
    survive(tmp_path / "plant.toml", contents, load_and_save)


def test_result_files(tmp_path, command):
    seeded, path = random.Random(4), tmp_path / "result.json"
    units = [hen.Unit("E1", "H", "C", 50), hen.Unit("E2", "S", "D", 50)]
    routes = [("H", "E1.hot"), ("C", "E1.cold"), ("D", "E2.cold")]
    flows = [hen.Flow(*ends) for route in routes for ends in (route, route[::-1])]
    hen.Result(hen.Problem(**PROBLEM), hen.Network(units, flows), history=((1, 2),)).save(path)
    assert command("check", path)[0] == 0
    sound = json.loads(path.read_text(encoding="utf-8"))
    del sound["rated_units"]  # Never read.
    contents = [json.dumps(damaged_document(sound, seeded, VALUES)).encode() for _ in range(ROUNDS)]
    contents += [damaged_bytes(path.read_bytes(), seeded) for _ in range(ROUNDS // 5)]

    def check(path):
        result = hen.Result.load(path)
        print_result(result)
        result.save(path)

    survive(path, contents, check)
