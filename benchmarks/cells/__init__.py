"""Plans and life figures with `cell`, judged by NREL's BLAST-Lite."""
