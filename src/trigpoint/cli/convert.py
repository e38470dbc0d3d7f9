"""`trigpoint convert`."""

import sys
from pathlib import PurePath

import click

from trigpoint.cli.common import Inputs, job_input, progress
from trigpoint.cli.help import Explained
from trigpoint.cli.process.streams import printing
from trigpoint.formats.files.saving import check_output
from trigpoint.formats.trig.writer import job_text, write_job
from trigpoint.model.findings import counted, refusal
from trigpoint.model.messages import listed


@click.command(
    "convert",
    cls=Explained,
    examples=[("A raw file and its control as one job file:", "convert day1.gsi control.csv -o job.trig")],
)
@job_input
@click.option("-o", "--output", metavar="JOB.trig", help="Write to this file instead of standard output.")
def command(inputs: Inputs, output: str | None) -> None:
    """Write these files as one job file that adjusts to the same result."""
    if output is not None:
        check_output(output, inputs.files)
        if PurePath(output).suffix.lower() != ".trig":
            raise refusal("would be written as a job file", "give it a name that ends in .trig", output)
    with progress():
        job = inputs.read()
        if output is not None:
            write_job(job, output)
    if output is None:
        with printing():
            sys.stdout.buffer.write(job_text(job).encode())  # a job file is UTF-8 wherever it goes
    messages = [
        f"{'note' if note.severity == 'info' else note.severity}: {note.message}" for note in job.notes
    ]
    if job.check_shots:
        messages.append(
            f"warning: The check shots to {listed(sorted(set(job.check_shots)))} are written as `off`, "
            "so the job file lists their misclosures, and does not test them."
        )
    if output is not None:
        size = f"{counted(len(job.points), 'point')} and {counted(len(job.observations), 'observation')}"
        messages.append(f"Wrote {size} to {output}.")
    for message in messages:
        click.echo("".join(c if c.isprintable() else "?" for c in message), err=True)
