import subprocess
import sys
from pathlib import Path

import pytest

from driftwarden import DriftwardenError
from driftwarden.embed._files import NewColumn, add_column

LENGTHS = NewColumn("v", "text", lambda texts: [[len(text), 0.5] if text else None for text in texts])


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("a.csv", '\ufeffid,text\n007,"a,\nb"\n\n8,\n', 'id,text,v\n007,"a,\nb","[4,0.5]"\n8,,\n'),
        ("a.csv", "x;text\n1,5;ab\n", "x;text;v\n1,5;ab;[2,0.5]\n"),
        ("a.jsonl", '{"id":1}\n{"text":"ab"}\n', '{"id":1,"v":null}\n{"text":"ab","v":[2,0.5]}\n'),
    ],
)
def test_a_file_gains_a_column_and_keeps_the_rest(tmp_path, name, given, expected):
    path = tmp_path / name
    path.write_text(given, encoding="utf-8")
    add_column(path, path, LENGTHS)
    assert path.read_text(encoding="utf-8") == expected


@pytest.mark.parametrize(
    ("name", "given", "cause"),
    [
        ("a.csv", b"id,body\n1,a\n", "no column 'text'. It has: id, body"),
        ("a.csv", b"text,v\na,1\n", "column 'v' already"),
        ("a.csv", b"id,text\n1,a\n2,b,c\n", "line 3 has 3 cells"),
        ("a.csv", b"text\ncaf\xe9\n", "not UTF-8"),
        ("a.jsonl", b'{"text":"a"}\n[\n', "line 2 is not a JSON object"),
        ("a.jsonl", b'{"body":"a"}\n', "no column 'text'"),
        ("a.xlsx", b"", "must end in one of"),
    ],
)
def test_a_bad_file_is_refused_and_left_as_it_was(tmp_path, name, given, cause):
    path = tmp_path / name
    path.write_bytes(given)
    with pytest.raises(DriftwardenError, match=cause):
        add_column(path, path, LENGTHS)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [given]


def test_without_the_extra_the_command_says_what_to_install():
    # -S leaves out every installed package.
    command = [sys.executable, "-S", "-m", "driftwarden.embed", "a.csv", "b.csv", "--column", "text"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1] / "src", capture_output=True, text=True)
    assert (done.returncode, "Install driftwarden[embed]" in done.stderr) == (2, True)
