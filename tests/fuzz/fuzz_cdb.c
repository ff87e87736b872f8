/* Sequences of SCSI commands from three hosts, with the operator in between.
 *
 * The first record is the library's variant. Each other is a byte, and then
 *   below F0h: a CDB and its parameter list. Bits 0-1 of the byte are the LUN, bits 2-3 the host,
 *              and bits 4-5 choose the size of the transport's buffer;
 *   from F0h:  nothing; the byte chooses what the operator does. */
#include "support/fuzz.h"

#include <stdlib.h>

enum { HOST_COUNT = 3, FIRST_OPERATOR_BYTE = 0xf0 };

#define DO(what, words) "{\"do\": \"" what "\", \"words\": [" words "]}"
static const char *const requests[16] = {
    DO("status", ""),
    DO("door", "\"open\""),
    DO("door", "\"close\""),
    DO("mailslot", "\"open\""),
    DO("import", "\"NEW001L8\""),
    DO("export", "\"DAT002L7\""),
    DO("magazine", "\"1\", \"eject\""),
    DO("magazine", "\"1\", \"insert\""),
    DO("drive", "\"0\", \"eject\""),
    DO("drive", "\"0\", \"offline\""),
    DO("drive", "\"0\", \"online\""),
    DO("drive-dirty", "\"0\""),
    DO("reset", "\"power\""),
    DO("reset", "\"1\""),
    DO("nexus-drop", "\"a\""),
    "{\"do\": \"fault-add\", \"options\": {\"bad-block\": \"DAT001L8:1\"}}",
};

/* Both buffers are exactly as large as they claim, so that ASan sees one byte too many. */
static void execute(struct nexus *nexus, unsigned choice, struct input record)
{
    static const size_t capacities[] = {4 * KIB, 0, 13, 80 * KIB};
    size_t capacity = capacities[choice >> 4 & 3];
    struct task task = {.nexus = nexus, .lun = choice & 3};
    take_bytes(&record, task.cdb, 1);
    take_bytes(&record, task.cdb + 1, cdb_length(task.cdb[0]) - 1);
    AUTO_FREE uint8_t *in = xcalloc(capacity, 1);
    AUTO_FREE uint8_t *out = xcalloc(record.size, 1);
    task.reply = (struct reply){in, capacity};
    task.out = out;
    task.out_size = record.size;
    take_bytes(&record, out, record.size);
    target_execute(&task);
    if (reply_size(&task.reply) > capacity)
        broken("opcode 0x%02x returned more than its buffer holds", task.cdb[0]);
    if (task.status == STATUS_CHECK_CONDITION && task.sense.key == KEY_HARDWARE_ERROR &&
        task.sense.code != ASC_LOGICAL_BLOCK_GUARD_CHECK_FAILED)
        broken("opcode 0x%02x gave a hardware error on a healthy library", task.cdb[0]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const names[HOST_COUNT] = {"a", "b", "c"};
    struct input input = {data, size};
    struct input record = {0};
    struct nexus *hosts[HOST_COUNT];
    struct error error;
    next_record(&input, &record);
    uint8_t variant = (uint8_t)take_number(&record, 1);
    struct daemon *daemon = small_library(variant);
    for (unsigned i = 0; i < HOST_COUNT; i++)
        hosts[i] = target_attach(daemon_target(daemon), TRANSPORT_RUN, names[i], true, &error);
    while (next_record(&input, &record)) {
        unsigned choice = (unsigned)take_number(&record, 1);
        if (choice >= FIRST_OPERATOR_BYTE)
            free(ask(daemon, requests[choice - FIRST_OPERATOR_BYTE]));
        else
            execute(hosts[(choice >> 2 & 3) % HOST_COUNT], choice, record);
    }
    close_and_compare(daemon, variant);
    return 0;
}
