import shutil
import subprocess
from itertools import pairwise

import numpy as np
import pytest

from tests.support import quietly
from warmasv import backtest, compare, fit_table, sim_svp, svp, svp_bayes, svp_fixed, svp_mle

Y = sim_svp(800, 0.95, 1, 0.3, leverage=True, rho=-0.5, seed=1).y
HOSTILE = r"[a] 100% & #1_{x}^~$ \end{tabular} α<β"


@pytest.fixture(scope="module")
def fits():
    with quietly():
        return {
            "closed": svp(Y),
            HOSTILE: svp_mle(Y, mean="constant", fixed={"rho": -0.5}, exog={"[x_1]": np.cos(Y)}),
            "Bayes": svp_bayes(Y, draws=500, seed=1),
            "given": svp_fixed(Y / 1000, 0.95, 0.001, 0.3),
        }


def test_the_numbers_are_those_of_the_fits(fits):
    frame, (closed, mle, posterior, _) = fit_table(fits).to_frame(), fits.values()
    assert frame.loc["phi_1"].iloc[:, :3].to_numpy().T.tolist() == [
        [closed.phi[0], closed.std_errors["phi_1"]],
        [mle.phi[0], mle.std_errors["phi_1"]],
        pytest.approx(posterior.draws["phi_1"].agg(["mean", "std"]).tolist()),
    ]
    assert frame[HOSTILE][-5:].dropna().tolist() == [mle.loglik, mle.aic, mle.bic, 800]
    assert frame["Bayes"][-5:].dropna().tolist() == [posterior.log_marginal, 800]


def test_it_prints_errors_in_brackets_and_small_numbers_in_full(fits):
    lines = [line.split() for line in str(fit_table(fits)).splitlines()]
    below = {line[0]: following for line, following in pairwise(lines) if line}
    assert below["phi_1"][0] == f"({fits['closed'].std_errors['phi_1']:.3f})"
    assert below["rho"] == ["(fixed)"]
    assert next(line for line in lines if line[:1] == ["sigma_y"])[-1] == "0.0010"


def test_the_latex_has_greek_letters_and_compiles(fits, tmp_path):
    with quietly():
        tables = [
            fit_table(fits),
            compare(Y, {HOSTILE: fits["closed"]}, models=["SV"], mean="zero"),
            (result := backtest(Y, ["EWMA", "HS"])).scores,
            result.diebold_mariano(),
            fits["Bayes"].to_frame(),
        ]
    texts = [table.to_latex() for table in tables]
    assert all(r"$\phi_{1}$" in text and r"$\sigma_{v}$" in text for text in texts[::4])
    assert all(r"100\% \& \#1\_\{x\}" in text and r"$\alpha$" in text for text in texts[:2])
    assert HOSTILE in tables[1].to_latex(escape=False)
    if not (latex := shutil.which("pdflatex")):
        pytest.skip("needs pdflatex on PATH")
    head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text("\n\n".join([head, *texts, r"\end{document}"]))
    command = [latex, "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(("given", "cause"), [({}, "Give a dict"), ({"a": 1}, "is a int")])
def test_bad_input(given, cause):
    with pytest.raises(ValueError, match=cause):
        fit_table(given)
