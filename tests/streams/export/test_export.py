import csv
import io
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

from aureole.cli.export import TableName
from processors.almucantar.result import AlmucantarResult, Corrected
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.health.model import Episode
from processors.kinds import ANY_RESULT
from processors.pointing.result import CrossResult
from processors.principal_plane.result import CorrectedPlane, PrincipalPlaneResult
from processors.results import NotEvaluated, Reason
from processors.retrieval.result import Retrieval
from streams.errors import AureoleError
from streams.export.exporting import write
from streams.export.frames import to_dataframe, to_dataset
from streams.export.records import in_context_as_given
from streams.export.tables import TABLES
from streams.monitor.monitor import Monitor
from streams.readers.files import read_batches
from streams.settings import Settings
from streams.store.database import Store
from tests.support.command import AUREOLE, aureole, jsonl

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
    write(TABLES[table], in_context_as_given(records, None), path := folder / f"{table}.{file_format}", file_format)
    return path


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "network.jsonl"
    aureole("simulate", "--instruments", 2, "--days", 2, "--start", "2025-04-01", "--output", path)
    return path


@pytest.fixture(scope="module")
def stored(network):
    aureole("run", network, "--once", "--database", database := network.with_suffix(".db"))
    return database


def test_the_command_offers_every_table_and_every_field_has_a_column():
    assert get_args(get_args(TableName)[0]) == tuple(TABLES)
    exported = {column.path[0] for table in TABLES.values() for column in (*table.head, *table.points) if column.path}
    assert {field for kind in (*get_args(ANY_RESULT), Episode) for field in kind.__struct_fields__} <= exported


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
@pytest.mark.slow
def test_netcdf_holds_what_the_dataset_holds(table, tmp_path):
    expected = to_dataset(RECORDS * 700, table)  # more than one block
    with xr.open_dataset(written(tmp_path, table, "netcdf", RECORDS * 700)) as found:
        assert (set(found.coords), set(found.variables)) == (set(expected.coords), set(expected.variables))
        for name, variable in found.variables.items():
            values = variable.values
            if "flag_meanings" in variable.attrs and expected[name].dtype == object:
                codes = np.atleast_1d(variable.attrs["flag_values"])
                words = dict(zip(codes, variable.attrs["flag_meanings"].split(), strict=True))
                values = np.vectorize(lambda code, words=words: words.get(code, ""), otypes=[object])(values)
            np.testing.assert_array_equal(values, expected[name], name)


def test_files_state_their_units_and_flags(tmp_path):
    with netCDF4.Dataset(written(tmp_path, "radiances", "netcdf")) as file:
        assert (file.Conventions, file["radiance"].units) == ("CF-1.11", "uW cm-2 sr-1 nm-1")
        assert (file["verdict"].flag_meanings, list(file["verdict"][:])) == ("clear partial rejected", [0, 1, 2])
        assert all({"units", "flag_values"} & set(v.ncattrs()) for v in file.variables.values() if v.dtype is not str)
    schema = pq.read_schema(written(tmp_path, "radiances", "parquet"))
    assert schema.field("verdict").metadata[b"flag_meanings"] == b"clear partial rejected"
    assert set(pd.read_csv(written(tmp_path, "radiances", "csv"))["radiance_units"]) == {"uW cm-2 sr-1 nm-1"}


@pytest.mark.parametrize("table", TABLES)
def test_an_empty_table_still_opens(table, tmp_path):
    assert pd.read_csv(written(tmp_path, table, "csv", [])).empty
    assert pd.read_parquet(written(tmp_path, table, "parquet", [])).empty
    assert xr.load_dataset(written(tmp_path, table, "netcdf", []))["instrument"].size == 0
    assert to_dataset([], table)["instrument"].size == 0


@pytest.mark.parametrize("site", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1", "\r=1"])
def test_a_formula_stays_text_in_csv_and_unchanged_elsewhere(site, tmp_path):
    records = [replace(CLEAR, site=site, instrument='a,"b"\n=c', azimuth_offset_deg=-0.1)]
    with written(tmp_path, "results", "csv", records).open(newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["site"], row["instrument"], row["azimuth_offset_deg"]) == (f"'{site}", 'a,"b"\n=c', "-0.1")
    assert pd.read_parquet(written(tmp_path, "results", "parquet", records))["site"][0] == site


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
        sorted(csv.DictReader(io.StringIO(aureole("export", *source, *flags).stdout)), key=str)
        for source in (["--database", database], [network])
    )
    checked = [r for r in jsonl("check", network) if r["instrument"] == "SIM-001" and flags[3] <= r["time"] < flags[5]]
    assert stored == judged
    assert sorted((r["time"], r["verdict"]) for r in stored) == sorted((r["time"], r["verdict"]) for r in checked) != []


@pytest.mark.slow
def test_faults_from_files_are_those_of_the_faults_command(tmp_path):
    aureole("simulate", "--instruments", 3, "--days", 20, "--output", path := tmp_path / "network.jsonl")
    exported = csv.DictReader(io.StringIO(aureole("export", path, "--table", "faults").stdout))
    expected = [(e["instrument"], e["fault"], e["raised_at"]) for e in jsonl("faults", path)]
    assert [(e["instrument"], e["fault"], e["raised_at"]) for e in exported] == expected != []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (["in.csv", "--output", "out.xlsx"], 2, "cannot tell the format"),
        (["in.csv", "--format", "parquet"], 2, "needs a file"),
        (["in.csv", "--output", "./in.csv"], 2, "would replace the input"),
        (["absent.alm", "--output", "in.csv"], 1, "no such file"),
        (["--output", "in.csv"], 1, "there is no database"),
    ],
)
def test_a_call_that_fails_leaves_every_file_as_it_was(words, status, said, tmp_path):
    (tmp_path / "in.csv").write_text("precious")
    assert said in aureole("export", *words, status=status, cwd=tmp_path).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"in.csv": "precious"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.nc"])
def test_a_full_disk_leaves_nothing_half_written(name, stored, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    size = 100_000 if name == "out.nc" else 40_000  # room for netCDF's scratch file, but not for the file itself
    done = aureole("export", "--database", stored, "--output", name, status=1, cwd=tmp_path, preexec_fn=small_disk)
    assert done.stderr.startswith(f"aureole: cannot write {name}")
    assert (done.stderr.count("\n"), list(tmp_path.iterdir())) == (1, [])


@pytest.mark.slow
def test_ctrl_c_leaves_nothing_half_written(tmp_path):
    words = [*AUREOLE, "export", "-", "--output", "out.parquet"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE, cwd=tmp_path) as process:
        while not any(tmp_path.iterdir()) and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert (process.wait(), b"Traceback" in process.stderr.read()) == (130, False)
    assert list(tmp_path.iterdir()) == []
