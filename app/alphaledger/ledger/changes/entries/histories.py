"""The steps of a history as entries. Nobody's rights or caps apply to what has already happened."""

from alphaledger.core.errors import AlphaledgerError
from alphaledger.core.steps import CloseDatasetStep, CorrectStep, EndStep, LookStep, StartStep, Step
from alphaledger.ledger.changes.entries import batches, corrections, looks, outcomes, starts
from alphaledger.ledger.changes.entries.book import Book


def enter_step(book: Book, step: Step) -> None:
    try:
        if isinstance(step, StartStep):
            starts.start(book, step, None)
        elif isinstance(step, EndStep | LookStep):
            # Another procedure gives other levels, so a test may have abstained or stopped sooner.
            test = book.tests.get(step.number)
            if test is None or test.status != "running":
                return
            if isinstance(step, EndStep):
                outcomes.end(book, test, step, None)
            else:
                looks.look(book, test, step, None)
        elif isinstance(step, CorrectStep):
            assert book.keep(step.number), "The import was not told of this correction."
            if (test := book.test(step.number)).status != "abstained":
                corrections.correct(book, test, step, None)
        elif isinstance(step, CloseDatasetStep):
            batches.close_dataset(book, step.dataset, None)
        elif (step.team, step.batch) in book.batches:
            batches.close_batch(book, step.team, step.batch, None)
        else:  # Closed in an earlier chunk, or unknown. The core can tell which.
            book.core.close_batch(step.batch, team=step.team)
    except AlphaledgerError as error:
        raise error.at(f"Row {step.row}", row=step.row) from None
