from types import SimpleNamespace

import psutil
import pytest

from streams.errors import SettingsError
from streams.store.database import Store


@pytest.mark.parametrize("kind", ["nfs4", "cifs", "fuse.sshfs"])
def test_sqlite_is_refused_on_a_network_drive_by_any_path(kind, tmp_path, monkeypatch):
    """No such drive can be mounted in a test, so the system's list of mounts gets two more lines."""
    share, local = tmp_path / "share", tmp_path / "share/local"
    local.mkdir(parents=True)
    (tmp_path / "link").symlink_to(share)
    added = [SimpleNamespace(mountpoint=share, fstype=kind), SimpleNamespace(mountpoint=local, fstype="ext4")]
    mounts = [*psutil.disk_partitions(all=True), *added]
    monkeypatch.setattr(psutil, "disk_partitions", lambda **_: mounts)
    for folder in (share, tmp_path / "link"):
        with pytest.raises(SettingsError, match="network drive"):
            Store(str(folder / "aureole.db"))
    assert list(share.iterdir()) == [local]
    Store(str(local / "aureole.db")).close()
