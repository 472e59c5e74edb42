from benchmarks.memory import usage_by_day


def test_memory_stays_flat_once_the_history_is_full():
    """A week of hourly posts. Keeping all 120 later plans, or their forecasts, would add 300 kB or more."""
    _, settled, *_, last = usage_by_day(days=7, every_minutes=60)
    assert last.plans - settled.plans >= 5 * 24
    assert last.site_kb < min(1.15 * settled.site_kb, 200)
    assert last.redis_mb - settled.redis_mb < 0.25
    for part, resident_mb in last.resident_mb.items():
        assert resident_mb < min(settled.resident_mb[part] + 8, 250), part
