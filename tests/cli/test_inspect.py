import json

from geoufl.cli import run


def test_what_was_understood(tmp_path, capsys):
    (path := tmp_path / "shops.csv").write_text("code,name,a,b,n\n007,\x1b[2JX,1,2,5\n8,Y,3,4,2\n9,Z,,,1\n")
    command = ["inspect", str(path), "--x", "a", "--y", "b", "--id", "code", "--weight", "n"]
    assert run([*command, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["rows"], found["skipped_rows"], found["total_weight"]) == (2, 1, 7)
    assert (found["crs"], found["bounds"]) == ("EPSG:4326", [1, 2, 3, 4])
    assert found["columns"] == {"x": "a", "y": "b", "id": "code", "name": "name", "weight": "n"}
    assert found["sample"][0] == {"id": "007", "name": "\x1b[2JX", "lon": 1, "lat": 2, "weight": 5}
    assert "left out 1 of 3" in found["warnings"][0]

    assert run(command) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("2 rows can be used; 1 left out.")
    assert r"\x1b[2JX" in printed


def test_a_message_names_the_flags_of_this_command(tmp_path, capsys):
    (path := tmp_path / "shops.csv").write_text("a,b\n1,2\n")
    assert run(["inspect", str(path)]) == 2
    assert "--x and --y" in capsys.readouterr().err
