import os
import subprocess
import sys

# Two names of one length in a script would be the same row of boxes if no font had their letters.
PROGRAM = """
from enrolcast_service.charts.style import chart
from enrolcast_service.contract.views import PNG, draw

def picture(name):
    mark = {"type": "text", "text": f"Site {name}"}
    return draw(chart("", data={"values": [{}]}, mark=mark, width=90, height=20), PNG)

pairs = ["协和 华西", "ひら カタ", "서울 부산", "قطر تعز", "בית חול", "ไทย กรม", "भरत नगर"]
alike = [pair for pair in pairs if len(set(map(picture, pair.split()))) == 1]
assert not alike, ascii(alike)
assert picture("\\U0010fff0") == picture("\\U0010fff1")
"""


def test_names_in_other_scripts_are_drawn_on_a_system_with_no_fonts(tmp_path):
    (tmp_path / "fonts.conf").write_text(f"<fontconfig><dir>{tmp_path}</dir></fontconfig>")
    (tmp_path / "draw.py").write_text(PROGRAM, encoding="utf-8")
    variables = os.environ | {"FONTCONFIG_FILE": str(tmp_path / "fonts.conf")}
    done = subprocess.run(
        [sys.executable, tmp_path / "draw.py"], env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
