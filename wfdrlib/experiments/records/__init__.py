"""What a run leaves in its folder, and the record of how it was made.

`Run` and `wfdr reproduce` share these names. They are not public.
"""

from wfdrlib.experiments.records._code import cell_digests as cell_digests
from wfdrlib.experiments.records._code import code_digest as code_digest
from wfdrlib.experiments.records._code import lesson_digests as lesson_digests
from wfdrlib.experiments.records._code import running_kernel as running_kernel
from wfdrlib.experiments.records._outputs import LOCK_HELD as LOCK_HELD
from wfdrlib.experiments.records._outputs import earlier_outputs as earlier_outputs
from wfdrlib.experiments.records._outputs import files_named_for as files_named_for
from wfdrlib.experiments.records._outputs import locked as locked
from wfdrlib.experiments.records._outputs import read_record as read_record
from wfdrlib.experiments.records._outputs import record_file as record_file
from wfdrlib.experiments.records._outputs import replace as replace
from wfdrlib.experiments.records._record import NOT_RECORDED as NOT_RECORDED
from wfdrlib.experiments.records._record import file_digests as file_digests
from wfdrlib.experiments.records._record import plain as plain
from wfdrlib.experiments.records._record import provenance as provenance
from wfdrlib.experiments.records._record import record_bytes as record_bytes
