import json
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest
from support import bench, command, write

from benchctl import InputError
from benchctl.campaign.schedule import cron, nightly_task, systemd, windows
from benchctl.campaign.window import Window

AWKWARD = Path("""Zoë's "lot" 100% $HOME & <co>""")


def task(opens="20:05", zone="Europe/Paris", out=AWKWARD):
    window = Window.model_validate({"from": opens, "to": "07:00", "zone": zone})
    return nightly_task(Path("lot -- 7.yaml"), window, Path("lab.yaml"), out)


def test_the_command_prints_absolute_paths_and_installs_nothing():
    lab = bench()
    done = command("campaign", "schedule", "nightly", "--bench", lab, "--for", "windows")
    assert done.returncode == 0
    assert (
        f"{lab.absolute()} --out {Path('nightly-runs').absolute()} --one-night --yes" in done.stdout
    )
    assert list(Path().iterdir()) == [lab]


def test_systemd_gets_the_zone_and_quoted_words():
    text = systemd(task())
    assert "OnCalendar=*-*-* 20:05:00 Europe/Paris" in text
    assert r"""Zoë's \"lot\" 100%% $$HOME & <co>" --one-night --yes""" in text


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not here")
def test_systemd_accepts_the_units():
    service, timer = systemd(task()).split("# benchctl-lot-7.timer\n")
    units = write("benchctl-lot-7.service", service), write("benchctl-lot-7.timer", timer)
    line = ["systemd-analyze", "verify", *(unit.absolute() for unit in units)]
    done = subprocess.run(line, capture_output=True, text=True)
    assert "benchctl-lot-7" not in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="it needs sh")
def test_the_cron_line_fires_in_its_own_zone_with_its_words_whole():
    zone = "Asia/Kathmandu"
    echo = (sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))", str(AWKWARD))

    def fired(opens):
        *_, line = cron(replace(task(opens, zone), command=echo)).splitlines()
        script = line.split(" ", 5)[5]
        assert "%" not in script.replace("\\%", "")
        return subprocess.run(["sh", "-c", script.replace("\\%", "%")], capture_output=True).stdout

    def now():
        return f"{datetime.now(ZoneInfo(zone)):%H:%M}"

    assert json.loads(fired(now()) or fired(now())) == [str(AWKWARD)]  # the minute may turn
    assert not fired(f"{datetime.now(ZoneInfo('UTC')):%H:%M}")
    assert cron(task()).splitlines()[1].startswith("5,20,35,50 * * * * ")


def test_the_windows_task_is_never_late_in_any_season():
    text = windows(task())
    root = ElementTree.fromstring(text)
    assert text.isascii()
    assert root.findtext(".//{*}StartBoundary").endswith("T20:05:00+02:00")
    assert r"""Zoë's \"lot\" 100% $HOME & <co>" --one""" in root.findtext(".//{*}Arguments")


def test_a_line_break_in_a_path_is_refused():
    with pytest.raises(InputError, match="control character"):
        task(out=Path("two\nlines"))
