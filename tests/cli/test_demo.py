import os
import re
import subprocess
import sys


def test_the_demo_opens_with_the_problem_and_labels_every_scene_alike(tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path), "COLUMNS": "80", "PYTHONUTF8": "1"}
    said = subprocess.check_output([sys.executable, "-m", "eppproxy", "demo"], env=environment).decode()

    tables = [re.findall(r"(?m)^│.*", scene) for scene in said.split("╭")[1:]]
    labels = [[row.split("│")[1].strip() for row in rows] for _, *rows in tables]

    assert re.match(r"[^\n]*cannot handle[^\n]*麥克風@example\.com\.\n\n", said)
    assert len({headings for headings, *_ in tables}) == 1
    assert labels == [["email", "second", "result"]] * 4 + [["name", "table", "uname", "result"]]
    assert " \n" not in said
