"""`aureole check`."""

import sys

from aureole.cli import options
from aureole.cli.terminal import Complaints, given_or_piped, print_jsonl, read_with_progress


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
    from streams.offline.checking import check_batches
    from streams.readers.files import may_hold_direct_sun

    paths = given_or_piped(files)
    book = load_settings(settings_file, **rule_flags(profile, retrieve)).rules
    summary = Summary()
    with Complaints() as complain:
        # A bar would garble results that go to the same terminal.
        batches = read_with_progress(paths, "Checking", quiet=jsonl and sys.stdout.isatty())
        for judged in check_batches(batches, book, complain, expects_direct_sun=may_hold_direct_sun(paths)):
            results = [result for _, result in judged]
            if jsonl:
                print_jsonl(results)
            else:
                summary.add(results)
        if not jsonl:
            print(summary.text(unread=complain.count))
