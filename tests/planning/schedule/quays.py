"""Quays for the tests of schedules."""

import quaysim


def loads(moves):
    return {"vessels": [{"moves": moves, "share": 1}]}


#: Ten cranes that make exactly 21 moves in every hour.
STEADY = {"power_supply": False, "crane.sd_moves_per_hour": 0, "crane.life.scale_hours": 1e30}
#: The same, with 200 moves due in every hour.
CLOCKWORK = {**STEADY, **loads(200), "arrivals": "regular", "gap_hours": 1}


def study(*settings):
    changes = {f"schedule.{key}": value for part in settings for key, value in part.items()}
    return quaysim.load_study(None, changes)


def quay(*settings):
    return study(*settings).schedule
