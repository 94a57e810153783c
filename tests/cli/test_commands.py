import json
import math
from pathlib import Path

import pandas as pd
import pytest

import fitter


def test_fit_prints_text_or_the_json_that_python_gives(run):
    result = fitter.fit("y' = -k*y\n", "decay.csv", seed=1)
    text = run("fit fit.json")
    assert (text.status, text.err) == (0, "")
    (row,) = (line.split() for line in text.out.splitlines() if line.startswith("k  "))
    assert float(row[1]) == pytest.approx(0.3, rel=1e-3)
    assert run("fit fit.json --json").json["parameters"] == result.model_dump(mode="json")["parameters"]


def test_a_posterior_writes_every_file(run):
    outcome = run(
        "fit fit.json --method mcmc --json --report r.html --draws d.csv --csv p.csv "
        "--plot f.pdf --plot corner=c.png"
    )
    assert outcome.status == 0
    assert "Corner plot" in Path("r.html").read_text("utf-8")
    assert Path("f.pdf").read_bytes().startswith(b"%PDF")
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")
    estimate = outcome.json["parameters"][0]["estimate"]
    assert pd.read_csv("d.csv")["k"].median() == pytest.approx(estimate, rel=1e-5)
    assert float(pd.read_csv("p.csv", dtype=str)["estimate"][0]) == estimate


def test_a_request_or_its_data_may_be_piped(run):
    by_request = run("fit - --json", stdin=Path("fit.json").read_bytes())
    by_data = run("fit --model decay.txt --data - --seed 1 --json", stdin=Path("decay.csv").read_bytes())
    assert by_request.json["parameters"] == by_data.json["parameters"]


def test_an_example_goes_by_its_name(run):
    assert "beta1 > beta3" in run("fit west_sumatra_posterior --method least_squares").out


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_not_converging_is_no_success_and_loses_no_output(run, monkeypatch):
    failed = fitter.fit("decay.txt", "decay.csv").model_copy(
        update={"converged": False, "message": "It stuck."}
    )
    monkeypatch.setattr("fitter.inference.fit.run_fit", lambda *_: failed)
    outcome = run("fit fit.json --csv p.csv")
    assert outcome.status == 3
    assert "NOT CONVERGED" in outcome.out
    assert outcome.err.count("It stuck.") == 1
    assert Path("p.csv").exists()
    assert run("predict fit.json --times 8").status == 3


def test_predict_forecasts_a_change(run):
    outcome = run("predict fit.json --times 8,10 --change k=2*k --from 6 --csv bands.csv --plot bands.png")
    assert "With the changes, from 6 on." in outcome.out
    bands = pd.read_csv("bands.csv").query("table == 'difference' and of == 'state' and t == 10")
    assert bands["estimate"].item() == pytest.approx(100 * (math.exp(-4.2) - math.exp(-3)), rel=0.01)
    assert Path("bands.png").exists()


def test_compare_ranks_requests(run):
    Path("line.toml").write_text('model = "y\' = -k"\ndata = "decay.csv"\n')
    assert [row["id"] for row in run("compare line.toml fit.json --json").json["fits"]] == [
        "fit.json",
        "line.toml",
    ]
    assert "Delta AIC" in run("compare line.toml fit.json").out


def test_simulate_writes_every_row_and_prints_a_few(run):
    outcome = run(
        "simulate --model decay.txt --set k=2 --initial y=1 --times 0:1:0.001 --csv y.csv --plot y.svg"
    )
    assert "21 of 1,001 rows" in outcome.out
    assert pd.read_csv("y.csv")["y"][1000] == pytest.approx(math.exp(-2), rel=1e-9)
    assert "<svg" in Path("y.svg").read_text()


def test_analyze_and_sweep_agree_with_the_formula_for_r0(run):
    scenario = "--model white_comiskey --preset thesis"
    text = run(f"analyze {scenario} --plot bars.png --csv bars.csv").out
    assert "1.197" in text  # 0.188 / (0.0016 + 0.085 + 0.0705)
    assert "locally stable" in text
    assert pd.read_csv("bars.csv").set_index("parameter")["index"]["beta1"] == pytest.approx(1)
    text = run(
        f"sweep {scenario} --parameter rho --start 0 --stop 0.1 --csv s.csv --plot s.png --state u1"
    ).out
    assert ["r0", "0.0325"] in [line.split()[:2] for line in text.splitlines()]
    assert pd.read_csv("s.csv").filter(like="state.").sum(axis=1).to_numpy() == pytest.approx(1)


def test_control_runs_its_fit_first(run):
    model = {"equations": "y' = -k*y - u*y", "controls": ["u"], "running_cost": "y + 50*u^2"}
    Path("steer.json").write_text(json.dumps({"model": model, "data": "decay.csv"}))
    outcome = run("control --fit steer.json --horizon 5 --csv u.csv --plot u.png")
    assert outcome.status == 0
    without = float(outcome.out.split("Cost without:")[1].split()[0])
    assert without == pytest.approx(100 * (1 - math.exp(-1.5)) / 0.3, rel=1e-3)
    assert list(pd.read_csv("u.csv")) == ["t", "y", "u"]


def test_models_data_sets_and_files_can_be_looked_at(run):
    assert [model["name"] for model in run("models --json").json["models"]] == fitter.list_models()
    assert all(name in run("datasets").out for name in fitter.list_datasets())
    assert "stillbirth" in run("models white_comiskey").out
    assert "2961253" in run("datasets west_sumatra").out
    assert run("models decay.txt --json").json["parameters"][0]["name"] == "k"
    assert "Bad cell: " in run("preview -", stdin=b"t,y\n0,1\n1,2\n2,3x\n3,4\n").out
