"""`adnars run`: which stages each sample needs, and where they run.

`inputs` turns files and tables into samples, by way of `read_sets` and `sample_names`.
`sample` takes one through `alignment` and `analysis`,
`steps` skips what an earlier run has done, and `executors` runs the samples side by side.
`tables` writes the results, for `run` and for `report`, which `collect` gathers from summaries.
"""

from adnars.pipeline.collect import write_report
from adnars.pipeline.result import PipelineResult
from adnars.pipeline.run import run_pipeline

__all__ = ["PipelineResult", "run_pipeline", "write_report"]
