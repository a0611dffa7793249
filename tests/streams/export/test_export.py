import csv
import io
import json
import os
import resource
import signal
import subprocess
import time
from datetime import UTC, datetime
from typing import get_args

import netCDF4
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import xarray as xr
from msgspec.structs import replace

from aureole import Database, to_dataframe, to_dataset
from aureole.cli.export import TableName
from aureole.settings import load_settings
from processors.almucantar.result import AlmucantarResult, Corrected
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.health.model import Episode
from processors.kinds import ANY_RESULT
from processors.pointing.result import CrossResult
from processors.principal_plane.result import CorrectedPlane, PrincipalPlaneResult
from processors.results import NotEvaluated, Reason
from processors.retrieval.result import Retrieval
from streams.errors import AureoleError
from streams.export.exporting import ALL_TABLES, ENDINGS, from_memory, write
from streams.export.records import Source
from streams.export.tables import TABLES
from streams.monitor.monitor import Monitor
from streams.readers.files import read_batches
from streams.settings import Settings
from streams.store.database import Store
from tests.support.command import AUREOLE, ROOT, aureole, jsonl
from tests.support.messages import line
from tests.support.monitoring import command

TIME = datetime(2021, 3, 4, 8, 5, 7, 250, tzinfo=UTC)
COMMON = {"instrument": "A", "site": "Montaña", "time": TIME, "wavelength_nm": 440.0, "simulated": False}
COMMON |= {"verdict": "clear", "reasons": [], "not_evaluated": [], "profile": "default", "rules_version": "1"}


def corrected(angles, kind=Corrected):
    return kind(angles, [0.9 * a for a in angles], [100 / a for a in angles], [1 / a for a in angles])


CLEAR = AlmucantarResult(**COMMON, solar_zenith_deg=60, corrected=corrected([3.0, 6.0, 20.0]))
RECORDS = [
    replace(CLEAR, retrieval=Retrieval(converged=True, ssa=0.93, phase_function=[9.0, 5.0, 2.0])),
    replace(
        CLEAR, verdict="partial", corrected=corrected([4.0, 20.0]), not_evaluated=[NotEvaluated("clock", "no_place")]
    ),
    replace(CLEAR, verdict="rejected", corrected=None, reasons=[Reason("cloud", 0.3, 0.1), Reason("halo", None, None)]),
    PrincipalPlaneResult(**COMMON, solar_zenith_deg=60, corrected=corrected([2.0, 8.0], CorrectedPlane)),
    CrossResult(**COMMON, vertical_error_deg=-0.02),
    DirectSunResult(
        **COMMON | {"wavelength_nm": None},
        channels=[ChannelResult(440.0, 0.2, 0.201), ChannelResult(870.0, -0.5, None, dropped="negative")],
    ),
    Episode(
        instrument="A",
        site="Montaña",
        fault="robot",
        raised_at=TIME,
        cleared_at=None,
        evidence={"gap_deg": 0.2},
        summary="Play.",
        remedy="Tighten.",
        simulated=False,
    ),
]


def written(folder, table, file_format, records=RECORDS):
    source = from_memory(records, None)
    write(ALL_TABLES[table], source, path := folder / f"{table}{ENDINGS[file_format][0]}", file_format)
    return path


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "network.jsonl"
    command("simulate", "--instruments", 2, "--days", 2, "--start", "2025-04-01", "--output", path)
    return path


def test_the_command_offers_every_table_and_every_field_has_a_column():
    assert get_args(get_args(get_args(TableName)[0])[0]) == tuple(ALL_TABLES)
    names = [name for table in TABLES for name in to_dataframe([], table)]
    fields = {field for kind in (*get_args(ANY_RESULT), Episode, ChannelResult) for field in kind.__struct_fields__}
    missing = {field for field in fields if not any(name == field or name.startswith(f"{field}_") for name in names)}
    assert missing == {"corrected", "channels"}  # which are tables


def test_one_row_a_result():
    frame = to_dataframe(RECORDS)
    assert list(frame["verdict"]) == ["clear", "partial", "rejected", "clear", "clear", "clear"]
    assert (frame["time"] == TIME).all()
    assert (frame["retrieval_ssa"][0], frame["vertical_error_deg"][4]) == (0.93, -0.02)
    assert (frame["not_evaluated"][1], frame["reasons"][2]) == ("clock:no_place", "cloud halo")
    assert '"value":0.3,"limit":0.1' in frame["reasons_json"][2]
    assert frame.attrs["units"]["vertical_error_deg"] == "degree"


def test_scans_share_one_grid_of_azimuths():
    scans = to_dataset(RECORDS)
    nan = np.nan
    assert (scans["radiance"].dims, list(scans["azimuth_deg"])) == (("scan", "azimuth_deg"), [3, 4, 6, 20])
    np.testing.assert_allclose(scans["radiance"], [[100 / 3, nan, 100 / 6, 5], [nan, 25, nan, 5], [nan] * 4])
    np.testing.assert_allclose(scans["phase_function"][0], [9, nan, 5, 2])
    assert list(scans["verdict"]) == ["clear", "partial", "rejected"]
    planes = to_dataset(RECORDS, "planes", by_series=True)
    assert planes["radiance"].sel(wavelength_nm=440, offset_deg=8).item() == 12.5


@pytest.mark.parametrize(("table", "rows"), list(zip(TABLES, (6, 5, 2, 2, 1), strict=True)))
def test_csv_and_parquet_hold_what_the_frame_holds(table, rows, tmp_path):
    frame = to_dataframe(RECORDS, table)
    from_parquet = pd.read_parquet(written(tmp_path, table, "parquet"))
    from_csv = pd.read_csv(written(tmp_path, table, "csv"))
    pd.testing.assert_frame_equal(from_parquet, frame)
    assert (len(frame), from_parquet.attrs, list(from_csv)) == (rows, frame.attrs, list(frame))
    for name in frame.select_dtypes("float"):
        np.testing.assert_allclose(from_csv[name], frame[name])
    assert (pd.to_datetime(from_csv["raised_at" if table == "faults" else "time"]) == TIME).all()


@pytest.mark.parametrize("table", TABLES)
def test_netcdf_holds_what_the_dataset_holds(table, tmp_path):
    records = RECORDS * 1_500
    expected = to_dataset(records, table)  # in one block
    write(TABLES[table], Source(records), path := tmp_path / "out.nc", "netcdf")  # in several
    with xr.open_dataset(path) as found:
        assert (set(found.coords), set(found.variables)) == (set(expected.coords), set(expected.variables))
        for name, variable in found.variables.items():
            values = variable.values
            if "flag_meanings" in variable.attrs and expected[name].dtype == object:
                codes = np.atleast_1d(variable.attrs["flag_values"])
                words = dict(zip(codes, variable.attrs["flag_meanings"].split(), strict=True))
                values = np.vectorize(lambda code, words=words: words.get(code, ""), otypes=[object])(values)
            if values.dtype == np.float32:
                np.testing.assert_allclose(values, expected[name], rtol=1e-7, err_msg=name)
            else:
                np.testing.assert_array_equal(values, expected[name], name)


def test_netcdf_keeps_both_detectors_at_1020_nm(tmp_path):
    channels = [ChannelResult(1020.0, 0.25, 0.25), ChannelResult(1020.0, 0.5, 0.5, detector="ingaas")]
    for table, name in (("channels", "aod_corrected"), ("depths", "aod"), ("daily", "aod")):
        found = xr.load_dataset(written(tmp_path, table, "netcdf", [replace(RECORDS[5], channels=channels)]))
        assert [found[one].sel(wavelength_nm=1020).item() for one in (name, f"{name}_ingaas")] == [0.25, 0.5]


def cf_findings(path):
    """What the IOOS checker finds, down to its suggestions. It brings its table of standard names along."""
    from compliance_checker.cf.cf_1_11 import CF1_11Check
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.checkers = {"cf": CF1_11Check}
    with suite.load_dataset(str(path)) as file:
        checks, crashes = suite.run_all(file, ["cf"])["cf"]
    assert not crashes
    return [(check.name, check.msgs) for check in checks if check.value[0] < check.value[1]]


@pytest.mark.parametrize("table", ALL_TABLES)
def test_a_cf_checker_passes_each_table(table, tmp_path):
    elsewhere = replace(RECORDS[5], instrument="B", site="South", latitude=-20.0, longitude=20.0, elevation_m=5.0)
    assert cf_findings(written(tmp_path, table, "netcdf", [*RECORDS, elsewhere])) == []


def test_the_cf_checker_can_fail(tmp_path):
    with netCDF4.Dataset(path := written(tmp_path, "depths", "netcdf"), "a") as file:
        file["aod"].units = "m"
    assert cf_findings(path)


def test_files_state_their_units_and_flags(tmp_path):
    with netCDF4.Dataset(written(tmp_path, "radiances", "netcdf")) as file:
        assert (file.Conventions, file["radiance"].units) == ("CF-1.11", "uW cm-2 sr-1 nm-1")
        assert (file["verdict"].flag_meanings, list(file["verdict"][:])) == ("clear partial rejected", [0, 1, 2])
        assert all({"units", "flag_values", "_Encoding"} & set(v.ncattrs()) for v in file.variables.values())
    schema = pq.read_schema(written(tmp_path, "radiances", "parquet"))
    assert schema.field("verdict").metadata[b"flag_meanings"] == b"clear partial rejected"
    assert set(pd.read_csv(written(tmp_path, "radiances", "csv"))["radiance_units"]) == {"uW cm-2 sr-1 nm-1"}


@pytest.mark.parametrize("table", ALL_TABLES)
def test_an_empty_table_still_opens(table, tmp_path):
    assert pd.read_csv(written(tmp_path, table, "csv", [])).empty
    assert pd.read_parquet(written(tmp_path, table, "parquet", [])).empty
    assert xr.load_dataset(written(tmp_path, table, "netcdf", []))["instrument"].size == 0
    assert to_dataset([], table)["instrument"].size == 0


@pytest.mark.parametrize("site", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1", '"=1'])
def test_a_formula_stays_text_in_csv_and_unchanged_elsewhere(site, tmp_path):
    records = [replace(CLEAR, site=site, instrument='a,"b"\nc', azimuth_offset_deg=-0.1)]
    with written(tmp_path, "results", "csv", records).open(newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["site"], row["instrument"], row["azimuth_offset_deg"]) == (f"'{site}", 'a,"b"\nc', "-0.1")
    assert pd.read_parquet(written(tmp_path, "results", "parquet", records))["site"][0] == site


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("site", ["x;=2+2;y", "x,=2+2,y", "x\t=2+2\ty", "x\n=2+2", 'x;"=2+2";y'])
def test_no_separator_splits_a_formula_out_of_a_cell(site, separator, tmp_path):
    with written(tmp_path, "results", "csv", [replace(CLEAR, site=site)]).open(newline="") as file:
        assert ',"x' in file.read()
        file.seek(0)
        assert not [cell for row in csv.reader(file, delimiter=separator) for cell in row if cell.startswith("=")]


def test_a_kind_brings_its_own_columns_alone_and_filters_select(network):
    def rows(*flags):
        return list(csv.DictReader(command("export", network, *flags).splitlines()))

    every = rows()
    site = every[-1]["site"]
    chosen = rows("--kind", "direct_sun", "--site", site, "--verdict", "clear")
    expected = [row for row in every if (row["kind"], row["site"], row["verdict"]) == ("direct_sun", site, "clear")]
    assert chosen == [{name: row[name] for name in chosen[0]} for row in expected]
    assert not {"retrieval_ssa", "vertical_error_deg", "battery_v", "series", "wavelength_nm"} & set(chosen[0])


def test_a_filter_does_not_move_the_start_of_a_series(tmp_path):
    scans = [json.loads(line(wavelength_nm=nm, time=f"2021-03-04T08:0{k}:00Z")) for k, nm in enumerate((440, 870))]
    (path := tmp_path / "scans.jsonl").write_text("".join(json.dumps(scan) + "\n" for scan in scans))
    command("run", path, "--once", "--database", database := tmp_path / "aureole.db")
    for source in ([path], ["--database", database]):
        (row,) = csv.DictReader(command("export", *source, "--since", scans[1]["time"]).splitlines())
        assert (row["time"], row["series"]) == (scans[1]["time"], scans[0]["time"])


def test_a_database_that_is_catching_up_says_so_in_the_terminal_the_files_and_python(network, tmp_path):
    command("run", network, "--once", "--database", database := tmp_path / "aureole.db")
    assert "catching up" not in command("export", "--database", database, "--output", tmp_path / "out.csv")
    (settings := tmp_path / "settings.toml").write_text('[direct_sun]\nprofile = "smirnov"\n')
    with Store(str(database)) as store:
        Monitor(store, load_settings(settings))  # which stops before it has done any day
    for name in ("out.nc", "out.parquet", "out.lev15"):
        flags = ["--table", "depths", "--instrument", "SIM-001", "--output", tmp_path / name]
        assert "catching up" in command("export", "--database", database, *flags)
    assert "catching up" in xr.load_dataset(tmp_path / "out.nc").attrs["comment"]
    assert "catching up" in pd.read_parquet(tmp_path / "out.parquet").attrs["comment"]
    assert "catching up" in (tmp_path / "out.lev15").read_text()
    with Database(database) as opened, pytest.warns(UserWarning, match="catching up"):
        opened.faults()


def test_angles_with_no_common_grid_are_refused_for_netcdf(tmp_path):
    records = [replace(CLEAR, corrected=corrected([3 + k / 1000])) for k in range(1001)]
    with pytest.raises(AureoleError, match="use CSV or Parquet"):
        written(tmp_path, "radiances", "netcdf", records)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_files_and_the_database_give_what_check_gives(network, database):
    with Store(database) as store:
        Monitor(store, Settings()).digest(read_batches([network]), pytest.fail)
    flags = ["--instrument", "SIM-001", "--since", "2025-04-01T12:00", "--until", "2025-04-02T12:00"]
    stored, judged = (
        sorted(csv.DictReader(io.StringIO(command("export", *source, *flags))), key=str)
        for source in (["--database", database], [network])
    )
    checked = [r for r in jsonl("check", network) if r["instrument"] == "SIM-001" and flags[3] <= r["time"] < flags[5]]
    assert stored == judged
    assert sorted((r["time"], r["verdict"]) for r in stored) == sorted((r["time"], r["verdict"]) for r in checked) != []


@pytest.mark.slow
def test_faults_from_files_are_those_of_the_faults_command(tmp_path):
    command("simulate", "--instruments", 3, "--days", 20, "--output", path := tmp_path / "network.jsonl")
    exported = csv.DictReader(io.StringIO(command("export", path, "--table", "faults")))
    expected = [(e["instrument"], e["fault"], e["raised_at"]) for e in jsonl("faults", path)]
    assert [(e["instrument"], e["fault"], e["raised_at"]) for e in exported] == expected != []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (["in.csv", "--output", "out.xlsx"], 2, "cannot tell the format"),
        (["in.csv", "--format", "parquet"], 2, "needs a file"),
        (["in.csv", "--output", "./in.csv"], 2, "would replace the input"),
        (["in.csv", "--table", "depths", "--kind", "cross"], 2, "holds no measurements of the kind cross"),
        (["absent.alm", "--output", "in.csv"], 1, "no such file"),
        (["--output", "in.csv"], 1, "there is no database"),
    ],
)
def test_a_call_that_fails_leaves_every_file_as_it_was(words, status, said, tmp_path):
    (tmp_path / "in.csv").write_text("precious")
    assert said in aureole("export", *words, status=status, cwd=tmp_path).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"in.csv": "precious"}


@pytest.mark.parametrize(("name", "room_bytes"), [("csv", 500), ("parquet", 500), ("netcdf", 0), ("netcdf", 100_000)])
def test_a_disk_with_no_room_is_named_as_the_cause_and_leaves_nothing_half_written(name, room_bytes, tmp_path):
    """With no room at all netCDF cannot begin its file, and with some it cannot finish it."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, limits[1]))
    try:
        with pytest.raises(AureoleError) as raised:
            written(tmp_path, "results", name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert str(raised.value) == f"cannot write {tmp_path / 'results'}{ENDINGS[name][0]}: File too large"
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_ctrl_c_leaves_nothing_half_written(tmp_path):
    words = [*AUREOLE, "export", "-", "--output", "out.parquet"]
    env = os.environ | {"TMPDIR": str(tmp_path), "PYTHONPATH": str(ROOT)}
    with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE, cwd=tmp_path, env=env) as process:
        while not any(tmp_path.glob("aureole-*/*")) and process.poll() is None:  # until its scratch folder shows
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert (process.wait(), b"Traceback" in process.stderr.read()) == (130, False)
    assert list(tmp_path.iterdir()) == []
