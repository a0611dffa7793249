"""`aureole check`."""

import sys

from aureole.cli import options
from aureole.cli.terminal import Complaints, given_or_piped, print_lines, read_with_progress


def check(
    files: options.OptionalFiles = None,
    jsonl: options.Jsonl = False,
    profile: options.Profile = None,
    retrieve: options.Retrieve = False,
    settings_file: options.SettingsFile = None,
) -> None:
    """Judge files, with no server and no stored state."""
    from aureole.cli.summary import Summary
    from aureole.settings import load_settings, rule_flags
    from streams.cores import core_count
    from streams.offline.checking import check_encoded, read_result

    paths = given_or_piped(files)
    settings = load_settings(settings_file, **rule_flags(profile, retrieve))
    live = jsonl and any(str(path) == "-" or path.is_fifo() for path in paths)
    summary = Summary()
    with Complaints() as complain:
        # A bar would garble results that go to the same terminal.
        batches = read_with_progress(paths, "Checking", quiet=live and sys.stdout.isatty())
        for pairs in check_encoded(batches, settings, complain, processes=core_count(), live=live):
            if jsonl:
                print_lines(result for _, result in pairs)
            else:
                summary.add(read_result(result) for _, result in pairs)
        if not jsonl:
            print(summary.text(unread=complain.count))
