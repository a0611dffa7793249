from collections import Counter
from datetime import date

import pytest

import aureole
from streams.simulator.k7 import RECORDS_OF, write_k7
from streams.simulator.network import plan_network, simulate
from tests.support import command
from tests.support.aeronet import read_well


def test_simulated_files_read_back_as_the_messages_that_they_were_made_of(tmp_path):
    stations = plan_network(3, 1, 0)  # north and south, east and west
    made = list(simulate(stations, date(2025, 4, 1), 1, kinds=RECORDS_OF))
    write_k7(made, tmp_path)
    found = read_well(tmp_path)
    assert Counter((one.site.name, one.kind, one.time) for one in found) == Counter(
        (one.site.name, one.kind, one.time) for one in made
    )
    assert all(message.simulated for message in found)
    places = {message.instrument: (message.site.latitude, message.site.longitude) for message in found}
    for number, station in enumerate(stations, 1):
        assert places[str(number)] == pytest.approx((station.site.latitude, station.site.longitude), abs=0.01)


@pytest.mark.slow
def test_a_simulated_folder_shows_its_fault_with_no_settings(tmp_path):
    command.aureole("simulate", "--instruments", 6, "--days", 12, "--k7", tmp_path)
    episodes = aureole.faults(aureole.read(tmp_path / "Simulated Hawaii", tmp_path / "Simulated Sahel"))
    assert [(episode.instrument, episode.fault, episode.simulated) for episode in episodes] == [
        ("6", "obstruction", True)
    ]
