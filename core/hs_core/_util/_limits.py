"""Sizes past which a request is refused before anything is allocated."""

MAX_VARIABLES = 100_000
MAX_CHOICES = 1_000_000  # of one categorical or ordinal
MAX_ITEMS = 10_000  # of one permutation
MAX_MEMORY_CELLS = 50_000_000  # memory size times variables: 400 MB
MAX_MEMORY_SIZE = 1_000_000
MAX_BATCH_SIZE = 1_000_000
MAX_BATCH_CELLS = 50_000_000  # batch size times variables
MAX_BUDGET = 2**62
MAX_PROCESSES = 1024
MAX_CHECKPOINT_BYTES = 2**32  # a checkpoint is not compressed, so this is its unpacked size
MAX_CHECKPOINT_DOCUMENT_BYTES = 2**28  # the part of it that is not arrays

# A value beyond this only means "invalid": its cube would overflow in a fit or a difference.
LARGEST_VALUE = 1e100
