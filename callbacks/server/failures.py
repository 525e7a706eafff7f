"""Why a job ended without a result: what its user is told, and what the log may say."""

from dataclasses import dataclass

from callbacks.server.log import log_traceback
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.base.import_report import TablePreview, UnclearTableError
from wdnvv_core.base.notes import Fix


@dataclass(frozen=True, repr=False)
class Failure:
    message: str
    is_refusal: bool = False
    """Whether the input was at fault. The message may then quote a file, which may list customers."""
    preview: TablePreview | None = None
    """The top of a table that the user could explain."""
    fix: Fix | None = None

    @property
    def log_text(self) -> str:
        return "its input was refused" if self.is_refusal else self.message


class JobError(WdnvvError):
    """A job's failure, raised in the request that asked for it."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.message)
        self.failure = failure


def failure_of(error: Exception) -> Failure:
    """The failure that an error amounts to. One that nobody foresaw is also logged."""
    match error:
        case JobError():
            return error.failure
        case UnclearTableError():
            return Failure(str(error.reason), True, error.preview, error.fix)
        case WdnvvError():
            return Failure(str(error), True)
        case MemoryError():
            return Failure("The server has too little memory for this network.")
        case OSError(strerror=str(cause)):
            return Failure(f"The server's system refused this work: {cause}.")
    log_traceback(error)
    return Failure(
        f"This failed through a fault in WDN-VV ({type(error).__name__}). The server's log has the details."
    )
