import importlib.util
import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.folders import needs

HARVESTS = (
    '[[supply]]\nregion = ["KEN", "UGA"]\nscale = { uniform = [0.7, 1.2], '
    "separate = true }\n[[transport]]\nadd = [0, 20]"
)


def table(done):
    return pd.read_csv(io.StringIO(done.stdout), keep_default_na=False, na_values={"value": ""})


def tried(records, variable):
    return records[records.variable == variable].value.to_numpy()


def test_lists_and_ranges_form_a_grid_in_the_order_written(calibrated):
    calibrated.scenario(
        "Grid", '[[supply]]\nscale = [1, 0.9]\n[[transport]]\nfrom = "UGA"\nadd = { start = 0, stop = 50, steps = 3 }'
    )
    records = table(calibrated.ok("sweep", "Grid", "--csv"))
    assert tried(records, "supply.scale").tolist() == [1, 1, 1, 0.9, 0.9, 0.9]
    assert tried(records, "transport.add").tolist() == [0, 25, 50] * 2
    calibrated.ok("run", "B")
    third = records[(records.run == 3) & (records.variable == "welfare") & (records.region == "UGA")]
    assert third.value.item() == pytest.approx(calibrated.records("B")["welfare", "UGA"], rel=1e-12)
    calibrated.fails(3, "run", "Grid", saying=["sem sweep Grid"])
    calibrated.fails(3, "sweep", "A", saying=["varies no number"])
    assert "sem sweep Grid" in calibrated.ok("run", "--all").stdout


@pytest.mark.parametrize(
    ("distribution", "mean", "deviation"),
    [
        ("uniform = [1, 4]", 2.5, 0.866),
        ("normal = [5, 1]", 5, 1),
        ("lognormal = [0, 0.25]", 1.0317, 0.262),
        ("triangular = [0, 1, 5]", 2, 1.08),
    ],
)
def test_the_distributions(calibrated, distribution, mean, deviation):
    calibrated.scenario("Drawn", f"[[transport]]\nadd = {{ {distribution} }}")
    draws = tried(table(calibrated.ok("sweep", "Drawn", "--draws", 128, "--csv", "--no-workbook")), "transport.add")
    assert (draws.mean(), draws.std()) == pytest.approx((mean, deviation), rel=0.1)


def test_the_statistics_are_those_of_the_runs(calibrated):
    calibrated.scenario("Harvests", HARVESTS)
    records = table(calibrated.ok("sweep", "Harvests", "--draws", 10, "--csv"))
    scales = tried(records, "supply.scale").reshape(2, 10, 2)
    assert (scales[0] == scales[1]).all()
    assert (scales[0, :, 0] != scales[0, :, 1]).all()
    changes = tried(records[records.region == "TZA"], "welfare_change")
    book = openpyxl.load_workbook(calibrated / "outputs_excel/Harvests.xlsx")
    row = next(row for row in book["Summary"].values if row[0] == "TZA")
    expected = [
        changes.mean(),
        changes.std(),
        *np.quantile(changes, [0, 0.05, 0.25, 0.5, 0.75, 0.95, 1]),
        (changes > 0).mean(),
    ]
    assert row[1:11] == pytest.approx(expected)
    assert book["Runs"].max_row == 21
    assert book["Charts"]._charts


def test_the_output_is_the_same_whatever_the_jobs_and_differs_with_the_seed(calibrated):
    calibrated.scenario("Harvests", HARVESTS)
    outputs = [
        (
            calibrated.ok("sweep", "Harvests", "--draws", 9, "--csv", "--seed", seed, "--jobs", jobs).stdout,
            calibrated.snapshot(),
        )
        for seed, jobs in ((1, 1), (1, 3), (2, 1))
    ]
    assert outputs[0] == outputs[1] != outputs[2]


def test_failed_runs_are_counted_and_shown(calibrated):
    calibrated.scenario(
        "Tight",
        '[[demand_elasticity]]\nset = 0\n[[supply]]\nregion = "ZWE"\nscale = '
        '0\n[[quota]]\nto = "ZWE"\nlimit = [2e7, 5, 3e7]',
    )
    records = table(calibrated.fails(4, "sweep", "Tight", "--csv", saying=["1 of 3 runs failed", "ZWE"]))
    assert records[records.variable == "failed"][["run", "value"]].to_numpy().tolist() == [[2, 4]]
    assert (
        "cannot be met" in list(openpyxl.load_workbook(calibrated / "outputs_excel/Tight.xlsx")["Runs"].values)[2][-1]
    )


def test_a_cluster_gives_the_same_bytes_although_a_worker_is_killed(calibrated, tmp_path):
    needs(importlib.util.find_spec("distributed"), "dask")
    from distributed import Client, LocalCluster

    calibrated.scenario("Harvests", HARVESTS)
    sweep = ("sweep", "Harvests", "--draws", 60, "--csv")
    expected = calibrated.ok(*sweep).stdout
    calibrated.ok("run", "A", "B")
    files = calibrated.snapshot()
    with (
        LocalCluster(
            n_workers=0, host="127.0.0.1", protocol="tcp", scheduler_port=0, dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--no-nanny",
            "--nthreads=1",
        ]
        command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        workers = [subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            with calibrated.start(*sweep, "--scheduler", cluster.scheduler_address) as process:
                early = "".join(process.stdout.readline() for _ in range(3000))
                workers[0].kill()
                assert early + process.stdout.read() == expected
            assert process.returncode == 0
            for name in ("checkpoints/ScenarioA.pkl", "outputs_excel/ScenarioB.xlsx"):
                (calibrated / name).unlink()
            calibrated.ok("run", "A", "B", "--scheduler", cluster.scheduler_address)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert calibrated.snapshot() == files


def test_a_cluster_without_dask_is_exit_5(calibrated, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    calibrated.fails(5, "run", "A", "--scheduler", "tcp://127.0.0.1:1", saying=["[cluster]"])
