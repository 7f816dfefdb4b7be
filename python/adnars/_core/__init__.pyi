from . import alignments as alignments
from . import basecall as basecall
from . import chunks as chunks
from . import consensus as consensus
from . import coverage as coverage
from . import damage as damage
from . import dedup as dedup
from . import demux as demux
from . import identify as identify
from . import map as map
from . import merge as merge
from . import mito as mito
from . import panel as panel
from . import simulate as simulate
from . import statistics as statistics
from . import tables as tables
from . import xcontam as xcontam

__version__: str
