"""The sites that files give at their start, for another file that lacks its coordinates."""

from processors.messages import Site
from streams.codec import Received
from streams.readers.chunks import Findings, Found, Source
from streams.readers.detect import read_content
from streams.readers.packing.unpack import unpack
from streams.readers.sources import Entry, read_entry


def sites_in(entry: Entry) -> list[Site]:
    """Those of the first messages of a file, or of each file in an archive. A pipe is left unread."""
    if entry.status is None:
        return []
    findings = read_entry(entry, lambda source: unpack(source, _first_finding))
    items = (item for finding in findings if isinstance(finding, Found) for item in finding.items)
    return list(dict.fromkeys(item.message.site for item in items if isinstance(item, Received)))


def _first_finding(source: Source, head: bytes) -> Findings:
    for finding in read_content(source, head):
        if isinstance(finding, Found) and finding.items:
            yield finding
            return
