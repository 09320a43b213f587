"""`meltpond doctor`."""

import typer

from meltpond.cli.console import show_table


def doctor() -> None:
    """Show the versions, devices, backends and data folder, and what to change."""
    from meltpond.diagnosis import diagnose

    findings = list(diagnose())
    show_table([(finding.subject, finding.state) for finding in findings])
    advice = [finding.advice for finding in findings if finding.advice]
    print("\nWhat to change:" if advice else "\nNothing needs to be changed.")
    for line in advice:
        print(f"- {line}")
    raise typer.Exit(int(any(finding.is_fault for finding in findings)))
