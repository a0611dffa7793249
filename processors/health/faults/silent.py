"""`silent`: no measurements come. It takes the whole network to tell, as `health/silence.py` does."""

from processors.health.fault import Fault

FAULT = Fault(
    name="silent",
    title="Gone silent",
    subject="Reporting",
    headline="silent",
    urgency=0,
    condition=lambda rules: (
        f"No measurement for {rules.health.silent_after_days} days, or for "
        f"{rules.health.direct_sun_silent_after_days} where an instrument sends only direct-Sun readings. "
        "Polar night does not count, and an instrument that another has replaced is not silent."
    ),
    how_to_check="See whether its files still reach the folder or service that feeds Aureole, "
    "and whether they end up among the dead letters.",
    remedies=(
        "Check the data link, the power supply and the rain sensor, then restart the control box.",
        "If the instrument was taken down, record its removal in the logbook.",
    ),
)
