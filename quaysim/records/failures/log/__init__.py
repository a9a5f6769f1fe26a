"""A failure log gives each unit's failures and preventive maintenance (PM), timed by its up time."""

from quaysim.records.failures.log.reader import FailureLog, read_failure_log

__all__ = ["FailureLog", "read_failure_log"]
