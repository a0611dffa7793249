"""The former home of each fault's `remedy`."""

from processors.health.fault_list import FAULTS

REMEDIES = {name: fault.remedy for name, fault in FAULTS.items()}
