"""What a file may cost. The limits on one message are in `streams.codec` and `processors.messages`."""

from streams.codec import MAX_MESSAGE_BYTES

MAX_LINE_BYTES = MAX_MESSAGE_BYTES
MAX_SKIPPED_BYTES = 100_000_000  # of one overlong line, in search of its end
MAX_UNUSABLE_LINES = 100_000  # in a row
MAX_PREAMBLE_LINES = 100
MAX_COLUMNS = 2_000
MAX_HELD_BYTES = 10_000_000  # of rows that wait for the order of day and month, or for the rest of their scan
MAX_DAMAGED_PLACES = 100  # in one binary file
MAX_K7_BYTES = 50_000_000  # a real one has at most 32,768, and several may be joined

MAX_PACKING_DEPTH = 3
MAX_UNPACKED_RATIO = 400  # real files reach 60, and deflate's own ceiling is 1,032
FREELY_UNPACKED_BYTES = 20_000_000
MAX_SPOOLED_BYTES = 2_000_000_000  # of a zip in a pipe or an archive, which must be copied to be opened

HEAD_BYTES = 512  # enough to tell any format
CHUNK_BYTES = 65_536  # its messages are passed on while the processor still has them in its cache
BATCH_MESSAGES = 1_000  # a batch is handed on once it has so many, or stands for so many bytes
BATCH_BYTES = 2_000_000
SMALL_BATCH_MESSAGES = 50  # for a caller that pays no transaction or round trip for each batch
MAX_BATCH_MESSAGES = 2_000
