"""Every command in the manual runs, every link leads somewhere, and the examples work."""

import re
import shlex
import shutil

import pytest

import adnars
from support import PROJECT

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").rglob("*.md"))]
# These build or benchmark the project, or need a cluster. CI runs the first two kinds itself.
NOT_RUN_HERE = ("make ", "pip install", "cargo ", "# on a SLURM")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def name_of(page):
    return str(page.relative_to(PROJECT))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=name_of
)
def test_a_pages_commands_run(page, workspace, shell):
    for text in blocks(page, "toml"):
        (workspace / "study.toml").write_text(text)
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if line.startswith("make "):
            assert f"\n{line.split()[1]}:" in (PROJECT / "Makefile").read_text()
        elif not line.startswith(NOT_RUN_HERE) and (shutil.which("bwa") or "--genome" not in line):
            shell(line)
    for code in blocks(page, "python"):
        compile(code, name_of(page), "exec")
        if not code.startswith(NOT_RUN_HERE):
            shell(shlex.join(["python", "-c", f"import adnars\n{code}"]))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_pages_links_lead_somewhere(page):
    for path, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert heading in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles
            ]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("contamination.py bone.bam", "haplogroup: U5b2b"),
        ("from_reads.py reads.r1.fq.gz reads.r2.fq.gz out/example", "double-stranded"),
        ("depth_needed.py out/depths", "30×: from"),
    ],
)
def test_an_example_script_runs(shell, words, expected):
    assert expected in shell(f"python {shlex.quote(str(PROJECT / 'examples'))}/{words}")


def test_the_notebook_runs_and_shows_plots(tmp_path):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    notebook = nbformat.read(PROJECT / "examples" / "batch.ipynb", 4)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    for expected in ("blank failed", "new_molecules_2x", "Mitochondrial depth", "<svg"):
        assert expected in shown


def test_the_snakefiles_commands_make_the_files_that_it_declares(workspace, shell):
    text = (PROJECT / "examples" / "Snakefile").read_text()
    for command in re.findall(r'"(adnars [^"]*)', text):
        values = iter(["bams/bone.bam", "results/bone", "2"])
        shell(re.sub(r"\{.*?\}", lambda _, values=values: next(values), command))
    for path in re.findall(r'"((?:results|report)/[^"]*\.[a-z]+)"', text):
        assert (workspace / path.replace("{sample}", "bone")).exists()


def test_the_nextflow_command_makes_the_files_that_it_declares(workspace, shell):
    text = (PROJECT / "examples" / (name := "mito.nf")).read_text()
    values = iter(["bams/bone.bam", f"{name}/bone", "2"])
    shell(re.sub(r"\$?\{.*?\}", lambda _: next(values), re.search(r'adnars [^"\n]*', text)[0]))
    endings = set(re.findall(r"[*}](\.\w+\.\w+)", text))
    assert len(endings) == 2
    assert all((workspace / name / f"bone{ending}").exists() for ending in endings)


def test_a_run_folder_goes_from_intensities_to_the_report(workspace, illumina, tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("sample,index\nfirst,{}\nsecond,{}\n".format(*illumina["INDICES"]))
    run = workspace / "runs" / "140624_M02069"
    result = adnars.run_pipeline(run, samples=sheet, output=tmp_path / "out")
    assert [step.stage for step in result.pools[0].steps] == ["basecall", "demux"]
    written = result.pools[0].summaries["basecall"][0]["written"]
    for sample in result.samples:
        assert sample.summaries["merge"][0]["input"] == pytest.approx(written / 2, rel=0.1)
    assert "Quality calibration" in result.report.read_text()
