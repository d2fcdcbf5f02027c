import subprocess
import sys

from support.shared import ROOT


def test_a_quick_run_draws_every_figure_and_judges_the_claims(core, tmp_path):
    script = ROOT / "scripts" / "reproduce_paper.py"
    command = [sys.executable, script, tmp_path / "figures", "--replicas", "4"]
    out = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    saved = sorted(path.name for path in (tmp_path / "figures").iterdir())
    assert saved == [f"paper-{number}.png" for number in range(3, 10)]
    assert "holds  (a) regular, a lower degree is more secure" in out
    assert "FAILS  with the rates as stated" in out
