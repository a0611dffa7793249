"""`aureole check`."""

from contextlib import closing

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
    from streams.offline.evaluation import checked
    from streams.offline.lines import results_in
    from streams.pool import core_count

    batches = read_with_progress(given_or_piped(files), "Reading")
    settings = load_settings(settings_file, **rule_flags(profile, retrieve))
    with Complaints() as complain, closing(checked(batches, settings, complain, core_count())) as texts:
        if jsonl:
            for text in texts:
                print_lines([text])
        else:
            summary = Summary()
            summary.add(results_in(texts))
            print(summary.text(unread=complain.count))
