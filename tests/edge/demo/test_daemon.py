import subprocess

from edge.demo.daemon import ECHODOCK


def test_a_users_own_module_in_the_working_folder_does_not_replace_ours(tmp_path):
    (tmp_path / "dsp.py").write_text("raise SystemExit('the wrong dsp')")
    done = subprocess.run([*ECHODOCK, "--help"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
