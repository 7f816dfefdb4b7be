"""How deeply reads cover a genome: along its sites, and by chromosome."""
