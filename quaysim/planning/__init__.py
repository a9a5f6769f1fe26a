"""These features advise on maintenance: portfolios, schedules, replacement ages and spares."""
