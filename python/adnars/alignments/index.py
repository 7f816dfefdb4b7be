"""What needs htslib's handling of an index."""

from pathlib import Path

from adnars.errors import OutputError


def write_csi(bam: Path, index: Path) -> None:
    """For chromosomes of over 512 Mb, as cereals have."""
    import pysam
    from pysam.utils import SamtoolsError

    try:
        pysam.index("-c", str(bam.absolute()), str(index.absolute()))
    except SamtoolsError as cause:
        raise OutputError(f"cannot index {bam}: {cause}") from None


def unplaced_records(bam: Path) -> int | None:
    """`None` where the file has no index that counts them."""
    import pysam

    verbosity = pysam.set_verbosity(0)
    try:
        with pysam.AlignmentFile(str(bam.absolute()), check_sq=False) as file:
            return file.nocoordinate if file.is_bam else None
    except (OSError, ValueError):
        return None
    finally:
        pysam.set_verbosity(verbosity)
