"""The time and error of `recover` in this checkout and at another commit, on real recordings and a long series.

python benchmarks/recover_against.py COMMIT DATA
"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from common import environment, table, timed
from recover_speed import daily_cycle
from scipy.stats import gmean

import proxcg

ROOT = Path(__file__).resolve().parents[1]
RECORDINGS = ("nmr_aspirin_1h", "tide_can1998", "mains_enf", "nmr2d_azithro_hsqc")


def measure(folder):
    cases = {name: np.load(Path(folder, "cases", f"{name}.npz")) for name in RECORDINGS}
    pairs = {name: (case["clean"], case["damaged"]) for name, case in cases.items()}
    figures = {}
    for name, (clean, damaged) in (pairs | {"daily cycle, 10^6": daily_cycle(10**6)}).items():
        recovery, seconds = timed(proxcg.recover, damaged)
        removed = np.isnan(damaged) & ~np.isnan(clean)
        norms = [np.linalg.norm((clean - fill)[removed]) for fill in (recovery.filled, np.nanmean(clean))]
        figures[name] = seconds, norms[0] / norms[1]
    return figures


def measured_at(source, folder):
    command = [sys.executable, __file__, "--measure", folder]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(source)}))


def main(commit, folder):
    with tempfile.TemporaryDirectory() as other:
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
        theirs, ours = measured_at(Path(other, "src"), folder), measured_at(ROOT / "src", folder)
    headings = ("Seconds", "Error", f"Seconds at {commit}", f"Error at {commit}")
    rows = [{"Case": name} | dict(zip(headings, ours[name] + theirs[name], strict=True)) for name in ours]
    speed = gmean([theirs[name][0] / ours[name][0] for name in ours])
    print(environment(), table(rows), f"{speed:.2f} times as fast, in the geometric mean", sep="\n\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1] == "--measure":
        print(json.dumps(measure(sys.argv[2])))
    else:
        main(*sys.argv[1:])
