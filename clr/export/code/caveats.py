"""What the reader of generated code must be told. No user's text may enter a comment."""

from collections.abc import Iterator

from clr.records.finding import Finding


def caveats(finding: Finding) -> Iterator[str]:
    design = finding.model.design
    if design.target.inputs:
        yield "The target is an expression. The prediction is on its scale, and is not turned back."
    elif design.target.unit:
        since = f" since {design.target.origin:%Y-%m-%d}" if design.target.origin else ""
        yield f"The prediction is in {design.target.unit}{since}."
    if finding.setup.options.where is not None:
        yield "The lines were fitted on filtered rows. That filter is not applied here."
