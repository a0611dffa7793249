"""Limits and evidence for faults."""

from typing import Annotated

from msgspec import Meta

from processors.calibration.settings import SunFaultSettings
from processors.health.faults.housekeeping.settings import HousekeepingFaultSettings
from processors.section import Section


class HealthSettings(Section, frozen=True):
    max_pointing_error_deg: Annotated[
        float,
        Meta(
            gt=0,
            description="`quadrant`: the total pointing error stays above this. Torres et al. (2013) call 0.122° "
            "good and 0.24° biased.",
        ),
    ] = 0.15
    watch_pointing_error_deg: Annotated[
        float, Meta(gt=0, description="Above this the pointing is worth watching, which raises no alarm.")
    ] = 0.1
    pointing_step_deg: Annotated[
        float, Meta(gt=0, description="A lasting step of the pointing by this much is shown as an event.")
    ] = 0.045
    pointing_margin_deg: Annotated[
        float, Meta(ge=0, description="How far past that limit two readings must lie; n readings, this over n − 1.")
    ] = 0.05
    scan_pointing_margin_deg: Annotated[
        float, Meta(ge=0, description="The same for the days of sky scans, which an uneven sky can bias.")
    ] = 0.06
    max_branch_gap_deg: Annotated[
        float, Meta(gt=0, description="`robot`: opposite branches stay further apart than this. A motor step is 0.05°.")
    ] = 0.045
    watch_branch_gap_deg: Annotated[
        float, Meta(gt=0, description="Above this the gap is worth watching. Torres's repaired robot has 0.03°.")
    ] = 0.03
    branch_gap_margin_deg: Annotated[float, Meta(ge=0, description="The margin past that limit.")] = 0.02
    max_scan_scatter_deg: Annotated[
        float,
        Meta(gt=0, description="`robot`, with no crosses: the sky scans' pointing scatters by more on most days."),
    ] = 0.15
    watch_scan_scatter_deg: Annotated[
        float, Meta(gt=0, description="Above this their scatter is worth watching. An uneven sky alone can give 0.11°.")
    ] = 0.08
    max_gain_difference: Annotated[
        float,
        Meta(gt=0, lt=1, description="`gain_mismatch`: the gains differ by this share at 6°; Bedareva and Zhuravleva."),
    ] = 0.05
    gain_margin: Annotated[float, Meta(ge=0, description="The margin past that limit.")] = 0.015
    max_sky_excess: Annotated[
        float,
        Meta(
            gt=0,
            description="`sky_calibration`: radiances exceed those of an albedo of 1 by this share. A sphere "
            "calibrates them to 3–5%.",
        ),
    ] = 0.05
    max_field_of_view_change: Annotated[
        float, Meta(gt=0, description="`field_of_view`: it departs from its usual value by this share.")
    ] = 0.05
    field_of_view_margin: Annotated[float, Meta(ge=0, description="The margin past that limit.")] = 0.03
    usual_field_of_view_deg: Annotated[
        Annotated[float, Meta(gt=0)] | None,
        Meta(description="Set it to accept a changed field. Without it, the deployment's own past gives it."),
    ] = None
    min_field_of_view_deg: Annotated[
        float, Meta(gt=0, description="A narrower field is a fault, whatever its past. Sound Cimels have 1.13–1.32°.")
    ] = 1.05
    max_field_of_view_deg: Annotated[
        float, Meta(gt=0, description="So is a wider one. Both scale with a nominal field in the register.")
    ] = 1.4
    obstruction_days: Annotated[
        int, Meta(ge=2, le=14, description="`obstruction`: days on which a sector must have been dark.")
    ] = 3
    obstruction_dark_share: Annotated[
        float, Meta(gt=0, le=1, description="Share of the looks at a sector that must have been dark.")
    ] = 0.6
    max_zenith_mismatch_deg: Annotated[
        float,
        Meta(
            gt=0,
            description="`clock`: the Sun's zenith angle differs by this much from what the time and place give. "
            "The Sun moves 1° in 4 minutes or more.",
        ),
    ] = 1.0
    recovery_readings: Annotated[
        int, Meta(ge=2, le=6, description="Sound crosses or matrices in a row that clear a fault.")
    ] = 3
    recovery_days: Annotated[
        int, Meta(ge=2, le=6, description="Days of sound sky scans in a row that clear a fault.")
    ] = 2
    crosses_prevail_days: Annotated[
        float, Meta(ge=0, description="For this long, a cross overrules what sky scans say of the pointing.")
    ] = 3.0
    evidence_days: Annotated[
        int, Meta(ge=1, description="Evidence lapses after this long without more. An open fault stays open.")
    ] = 30
    drift_days: Annotated[int, Meta(ge=7, le=365, description="Days with data that the drift looks back on.")] = 30
    creep_significance: Annotated[
        float, Meta(gt=0, description="A trend this many standard errors from zero is a creep.")
    ] = 5.0
    max_parallelism_deg: Annotated[
        float, Meta(gt=0, description="Drift limit on the angle between the visible and infrared channels.")
    ] = 0.1
    max_unexplained_rejection_rate: Annotated[
        float,
        Meta(gt=0, le=1, description="Drift limit on the share of a day rejected for reasons other than weather."),
    ] = 0.3
    silent_after_days: Annotated[
        int, Meta(ge=1, description="Days on which others report while an instrument does not.")
    ] = 3
    direct_sun_silent_after_days: Annotated[
        int, Meta(ge=1, description="The same where only direct-Sun readings arrive, which cloud can stop.")
    ] = 21
    housekeeping: HousekeepingFaultSettings = HousekeepingFaultSettings()
    direct_sun: SunFaultSettings = SunFaultSettings()
