import math

import openpyxl
import pytest

import stvopt
from stvopt import Builder, InputError, InputWarning, TableOptions, Units

pytestmark = pytest.mark.filterwarnings("error")
WIDE = "from,to,time,capacity,fuel_cost\n007,NA,2.5,1200,0.25\nNA,Caf\xe9,3,,1234.5\n"
LONG = (
    "from,to,attribute,step,value,probability\n"
    "1,2,time,0,1,0.07\n1,2,time,0,2.5,0.93\n1,2,time,4,3,1\n1,2,capacity,0,5,1\n2,3,time,0,1,1\n"
)


def wide():
    builder = Builder("arcs").add_arc("007", "NA", 2.5, 1200, criteria={"fuel_cost": 0.25})
    return builder.add_arc("NA", "Caf\xe9", 3, criteria={"fuel_cost": 1234.5}).build()


def long():
    return Builder("arcs").add_arc(1, 2, [(0, {1: 0.07, 2.5: 0.93}), (4, 3)], 5).add_arc(2, 3, 1).build()


SPELLINGS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: "\ufeff" + text,
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "sep line": lambda text: "sep=|\n" + text.replace(",", "|"),
    "spaces": lambda text: text.replace(",", " , "),
    "quotes": lambda text: "\n".join('"' + line.replace(",", '" ,"') + '"' for line in text.split()),
    "title": lambda text: "Exits, by floor; draft\n,,\n# exported today\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n  \n# checked\n"),
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "header case": lambda text: text.replace("from,to", " FROM , To").replace("fuel_cost", "Fuel Cost (EUR)"),
    "synonyms": lambda text: text.replace("from,to", "source,head").replace("time", "Travel Time (min)"),
    "more synonyms": lambda text: text.replace("from,to", "from_node,ToNode").replace("step", "start"),
    "floats": lambda text: text.replace(",3,", ",3.0,").replace("\n1,", "\n1.0,").replace(",4,", ",4.0,"),
    "percentages": lambda text: text.replace("0.07", "7%").replace("0.93", "93 %").replace("0.25", "25%"),
    "percent header": lambda text: (
        text.replace("bility", "bility (%)")
        .replace(",1\n", ",100\n")
        .replace("0.07", "7")
        .replace("0.93", "93")
    ),
    "thousands": lambda text: text.replace("1200", '"1,200"').replace("1234.5", '"1,234.5"'),
    "thousands points": lambda text: text.replace(",", ";").replace(".", ",").replace("12", "1.2"),
    "accents apart": lambda text: text.replace("\xe9", "e\u0301").replace("2.5", "\uff12.5"),
}


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
def test_a_file_as_people_save_it_equals_the_clean_one(save, spell):
    step = 60 if "(min)" in str(spell(WIDE)) else None
    assert stvopt.read(save(spell(WIDE))) == wide().replace(step_seconds=step)
    assert stvopt.read(save(spell(LONG))) == long().replace(step_seconds=step)


def test_code_pages(save):
    with pytest.warns(InputWarning, match="line 3.*Windows-1252: 'Caf\xe9'"):
        assert stvopt.read(save(WIDE, encoding="cp1252")) == wide()
    moscow = "\u041c\u043e\u0441\u043a\u0432\u0430"
    path = save(f"from,to,time\nA,{moscow},1\n", encoding="cp1251")
    with pytest.raises(InputError, match=f"line 2.*--encoding.*cp1251 it reads '{moscow}'"):
        stvopt.read(path)
    assert stvopt.read(path, table=TableOptions(encoding="cp1251")).nodes == ("A", moscow)


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_number_that_could_mean_two_things_needs_the_decimal_mark(save, cell):
    path = save(f"from;to;time\n1.5;B;{cell}\n")
    with pytest.raises(InputError, match=r"arcs.csv, line 2, column 3 \(time\).*ambiguous.*--decimal"):
        stvopt.read(path, table=TableOptions(skip_bad_rows=True))
    for mark in ".,":
        time = stvopt.read(path, table=TableOptions(decimal=mark)).time.values[0]
        assert time == (1.234 if mark in cell else 1234)


HEAD, LONG_HEAD = "from,to,time,cost\nA,B,1,2\n", "from,to,attribute,step,value,probability\n"
BAD = [
    (HEAD + "B,C,,2", "line 3, column 3 (time): the cell is blank"),
    (HEAD + "B,C,n/a,2", "line 3, column 3 (time): the cell holds 'n/a'"),
    (HEAD + "B,C,NaN,2", "line 3, column 3 (time)"),
    (HEAD + "B,C,inf,2", "give a finite number"),
    (HEAD + "B,C,1_0,2", "give a number"),
    (HEAD + "B,C,10\xb2,2", "give a number"),
    (HEAD + "B,C,-1,2", "not negative"),
    (HEAD + "B,C,1,#DIV/0!", "line 3, column 4 (cost)"),
    (HEAD + "B,C,1,-2", "--ignore-column 'cost'"),
    (HEAD + "Total,,1,2", "line 3, column 2 (to): the cell is blank"),
    (HEAD + "B,C,1,5,2", "line 3: there are 5 cells under a header of 4"),
    (HEAD + '"B\nb",C,1,2\nC,D,x,2', "line 5, column 3"),
    ('from,to,time,note\nA,B,1,"open\nB,C,1,shut\n', "line 2: a quotation mark is never closed"),
    ("from,to,time,capcity\nA,B,1,2", "column 4 (capcity): did you mean 'capacity'"),
    ("from,to,time,cost,Cost\nA,B,1,2,3", "another column gives 'cost'"),
    ("source,tail,to,time\nA,A,B,1", "columns 1 ('source') and 2 ('tail') could both be 'from'"),
    ("from,to,walk\nA,B,1", "--column time=HEADER"),
    ("from,to,length\nA,B,1", "--default-speed"),
    ("arc,from,to,time\nd,A,B,1\nd,B,C,1", "line 3, column 1 (arc): duplicate arc id 'd', as on line 2"),
    ("from,to,time\n", "no arcs below the header"),
    ("", "nothing in it"),
    (
        LONG_HEAD + "A,B,time,0,1,1\nA,B,time,2,1,.5\nA,B,time,2,3,.4",
        "line 3, column 6 (probability): arc 'A-B', time at step 2",
    ),
    (LONG_HEAD + "A,B,time,0,1,1\nA,B,time,0,1,1", "Parallel arcs need an 'arc' column"),
    (LONG_HEAD + "A,B,time,0,1,80\nA,B,time,0,2,20", "put % in the cell or the header"),
    (LONG_HEAD + "A,B,time,3,1,1", "line 2, column 4 (step)"),
    (LONG_HEAD + "A,B,time,0.5,1,1", "whole number"),
    (LONG_HEAD + "A,B,time,0,1,1\nB,C,cost,0,1,1", "line 3: arc 'B-C' has no time"),
    (
        LONG_HEAD + "A,B,time,0,1,1\nA,B,capacty,0,1,1",
        "line 3, column 3 (attribute): did you mean 'capacity'",
    ),
    (LONG_HEAD + "A,B,time,0,1,1\nZ,,supply,0,1,", "line 3, column 1 (from): unknown node 'Z'"),
    (LONG_HEAD + "A,B,time,0,1,1\nA,,x,,1,", "one coordinate"),
    (LONG_HEAD + "A,B,time,0,1,1\n,,format,,stvopt/3,", "newer"),
]


@pytest.mark.parametrize(("text", "fault"), BAD, ids=range(len(BAD)))
def test_a_bad_table_gets_its_file_line_and_column(refused, save, text, fault):
    message = refused("info", save(text))
    assert "arcs.csv" in message
    assert fault in message


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,to,time,Street\nA,B,1,High St", "'Street' went unused"),
        (",from,to,time\n0,A,B,1", "number 1 went unused"),
        (HEAD + "B,C,1,", "1 arc.* no cost: 'B-C'. It counts as 0"),
        (HEAD + "#A,B,2,2", "line 3.*starts with #"),
        (HEAD + "A,B,2,2", "parallel arcs"),
        (HEAD + "b,C,2,2", "'B' and 'b' are read as two nodes"),
        ("from,to,attribute,value,unit\nA,B,time,1,s", "'unit' went unused"),
    ],
)
def test_nothing_is_dropped_or_guessed_in_silence(save, text, warning):
    with pytest.warns(InputWarning, match=warning):
        stvopt.read(save(text))


def test_bad_rows_are_skipped_on_request(save):
    with pytest.warns(InputWarning, match="skipped 2 bad row.*line 3, 4"):
        instance = stvopt.read(
            save(HEAD + "B,C,x,2\n,D,1,2\nB,E,4,2"), table=TableOptions(skip_bad_rows=True)
        )
    assert (instance.arcs, instance.time.values.tolist()) == (("A-B", "B-E"), [1, 4])


def test_columns_can_be_chosen_and_ignored(cli, save, tmp_path):
    path = save("von,nach,time,walk_s,grade\nA,B,9,2,-1\n")
    flags = (
        "--column from=von --column to=nach --column time=walk_s --ignore-column time --ignore-column Grade"
    )
    assert cli("convert", path, tmp_path / "out.json", *flags.split()).status == 0
    assert stvopt.read(tmp_path / "out.json") == Builder("arcs").add_arc("A", "B", 2).build(step_seconds=1)


def test_wide_rows_can_be_periods_and_outcomes(save):
    text = "from,to,step,time,capacity,p\n1,2,0,1,5,7%\n1,2,0,2.5,5,93%\n1,2,4,3,,\n2,3,,1,,\n"
    assert stvopt.read(save(text)) == long()


def test_undirected_arcs(save):
    instance = stvopt.read(
        save("arc,from,to,time,capacity\n,A,B,1,2\ndoor,B,C,3,4\n,C,C,1,1"), undirected=True
    )
    assert instance.arcs == ("A-B", "door", "C-C", "B-A", "door:reverse")
    assert (instance.tails[3:].tolist(), instance.heads[3:].tolist()) == ([1, 2], [0, 1])
    assert instance.capacity.values.tolist() == [2, 4, 1, 2, 4]
    assert stvopt.read(save("from,to,time,oneway\nA,B,1,yes\nB,C,1,no")).arcs == ("A-B", "B-C", "C-B")
    with pytest.warns(InputWarning, match="have an opposite already"):
        stvopt.read(save("from,to,time\nA,B,1\nB,A,1"), undirected=True)


def test_supply_from_a_table_or_flags(cli, refused, save):
    arcs = save("from,to,time,capacity\nA,B,2,3\nB,C,1,3\n")
    table = save("Room;Release;People\nA;0;3,0\nB;1;1\nA;2;1\n", "people.csv")
    task = ["--sink", "C", "--deadline", 9, "--objective", "total-time", "--json"]
    assert cli("flow", arcs, "--supply", table, *task).json["value"] == 13
    assert (
        cli("flow", arcs, "--supply", "A=3", "--supply", "B@1=1", "--supply", "A@2=1", *task).json["value"]
        == 13
    )
    assert stvopt.read(arcs, supply={"A": 2}, sinks="C").supply == (("A", 0, 2),)
    message = refused("info", arcs, "--supply", save("node,units\nA,1\nTotal,1", "people.csv"))
    assert "people.csv, line 3, column 1 (node): unknown node 'Total'" in message


def test_a_node_table(save):
    arcs = save("from,to,time\nA,B,1\n")
    nodes = "id,lon,lat,through,exit,people\nB,-1.5,2,,yes,\nA,,,no,,4\nC,0,0,1,0,0\n"
    with pytest.warns(InputWarning, match="no arc touches 'C'"):
        instance = stvopt.read(arcs, nodes=save(nodes, "nodes.csv"))
    assert (instance.nodes, instance.sinks, instance.supply) == (("A", "B", "C"), ("B",), (("A", 0, 4),))
    assert (instance.through.tolist(), instance.coordinates[1].tolist()) == ([False, True, True], [-1.5, 2])
    assert math.isnan(instance.coordinates[0, 0])
    with pytest.raises(InputError, match=r"line 5.*duplicate node id 'B'"):
        stvopt.read(arcs, nodes=save(nodes + "B,7,7,,,\n", "nodes.csv"))


def test_units_of_a_table(save):
    units = Units(step="30s", hourly_capacity=True, round_times="up")
    instance = stvopt.read(save("from,to,time (min),capacity\nA,B,1.1 min,600\nB,C,0,\n"), units=units)
    assert (instance.time.values.tolist(), instance.capacity.values.tolist()) == ([3, 1], [5, math.inf])
    walked = stvopt.read(save("from,to,length_m\nA,B,36\n"), units=Units(default_speed="1.2m/s", step="10s"))
    assert (walked.time.values[0], walked.criteria["length_m"].values[0]) == pytest.approx((3, 36))


def test_a_new_step_does_not_move_periods_in_silence(save):
    with pytest.warns(InputWarning, match="rescales travel times only"):
        assert stvopt.read(save(LONG), units=Units(time="min", step="30s")).time.periods(0)[1] == (
            4,
            (6,),
            (1,),
        )


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_with_notes_arcs_and_supply(tmp_path):
    arcs = [["Exits"], [], [None, "From", "To", "Time"], [None, "007", 2, 1.234], [None, 2.0, "C", "2,5"]]
    path = workbook(tmp_path / "b.xlsx", Notes=[["draft"]], Arcs=arcs, Supply=[["node", "units"], [2, 5]])
    with pytest.warns(InputWarning, match="read the sheet 'Arcs', and not 'Notes'"):
        instance = stvopt.read(path)
    assert instance == Builder("b").add_arc("007", 2, 1.234).add_arc(2, "C", 2.5).add_supply(2, 5).build()


def test_numbers_in_a_workbook_say_nothing_about_numbers_typed_as_text(tmp_path):
    rows = [["from", "to", "time"], [1.234, "B", 1.234], ["B", "C", "1.200"], ["C", "D", "0,5"]]
    instance = stvopt.read(workbook(tmp_path / "b.xlsx", Arcs=rows))
    assert (instance.nodes[0], instance.time.values.tolist()) == ("1.234", [1.234, 1200, 0.5])
    with pytest.raises(InputError, match="1,200 is ambiguous"):
        stvopt.read(workbook(tmp_path / "b.xlsx", Arcs=[rows[0], ["A", "B", 0.5], ["B", "C", "1,200"]]))


def test_thousands_in_a_column_of_whole_numbers(save):
    assert stvopt.read("queue", supply=save('node,units\nA,"1,200"')).total_units == 1200
    with pytest.raises(InputError, match="3,000 is ambiguous"):
        stvopt.read("queue", supply=save("node;units\nA;3,000"))


def test_workbook_faults(refused, cli, save, tmp_path):
    arcs = [["from", "to", "time", "capacity"], ["A", "B", 1, 2]]
    path = workbook(tmp_path / "b.xlsx", Day=arcs, Night=[*arcs, ["B", "C", 1, "=D2*2"]])
    assert "choose one with --sheet" in refused("info", path)
    assert cli("info", path, "--sheet", "day", "--json").json["arcs"] == 1
    assert "sheet 'Night', line 3, column 4 (capacity): the formula" in refused(
        "info", path, "--sheet", "Night"
    )
    assert "unknown sheet 'Dusk'" in refused("info", path, "--sheet", "Dusk")
    assert "no xlsx workbook" in refused("info", save(HEAD, "text.xlsx"))
    assert "not a text file" in refused("info", save(path.read_bytes(), "book.csv"))
